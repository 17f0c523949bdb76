import csv
import re
import sys

import pytest

from pointplace.cli.main import main
from pointplace.report.study.tables import agreement


def test_a_false_proof_is_found_in_stored_rows_too(bench, capsys):
    """The actor calls its arbitrary placement optimal, and exhaustive search finds a cheaper one."""
    bench.write(["exhaustive", "actor:act=lie,on=1"], "seeds = 2")
    results = bench.run()
    assert [record["agrees"] for record in results.records] == [True, True, False, False]
    with pytest.raises(SystemExit, match="1"):
        main(bench.arguments)
    fault = "uniform, 4 points, seed 1: actor:act=lie,on=1 proved the cost"
    assert fault in capsys.readouterr().out
    assert fault in (bench.output / "report.html").read_text()


def test_heuristics_alone_are_not_said_to_agree_on_an_optimum(bench):
    bench.write(["actor", "linear-solve:starts=2"])
    assert agreement(bench.run()) == "No run contradicts another, but no optimum was proved."


def test_the_csv_the_figures_and_the_page(bench, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "pandas", None)
    table = 'name = "=$a$<i>"\nfamily = "paper"\npoints = [5, 6]'
    bench.write(["bnb", "actor:act=time_out", "actor:act=raise"], "seeds = 2\ntime_limit = 500", table)
    bench.run()
    with pytest.raises(SystemExit, match="0"):
        main(bench.arguments)
    said = capsys.readouterr().out
    assert "12 runs: 4 proved, 4 timed out, 4 raised an error." in said
    assert "Ran 0 and reused 12" in said

    with open(bench.output / "results.csv", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert [row["outcome"] for row in rows] == ["proved", "time_limit", "error"] * 4
    assert rows[0]["group"] == "'=$a$<i>"
    assert float(rows[0]["rms_error"]) < float(rows[1]["rms_error"])

    figures = sorted(path.name for path in (bench.output / "figures").iterdir())
    assert figures == ["1-nodes.png", "1-profile.png", "1-rms_error.png", "1-seconds.png"]
    page = (bench.output / "report.html").read_text(encoding="utf-8")
    assert re.findall(r'(?:src|href)="(.{5})', page) == ["data:"] * 4
    for text in ("8 runs that did not end", "Growth rates", "≥ 500", "no &lt;b&gt;luck", "=$a$&lt;i&gt;"):
        assert text in page


def test_the_csv_has_a_column_for_each_swept_option(bench):
    """`act` is not swept. A SPEC without the option leaves its cell empty, and `seed` is a column already."""
    (bench.plugins / "actor.py").write_text(
        (bench.plugins / "actor.py").read_text().replace("on: int = -1", "on: int = -1, seed: int = 0")
    )
    bench.write(["actor:act=nothing,on={-1,3},seed={5,6}", "exhaustive"])
    header, rows = bench.run().table()
    first = header.index("solver") + 1
    assert header[first : first + 3] == ["on", "option_seed", "outcome"]
    assert [row[first : first + 2] for row in rows] == [[-1, 5], [-1, 6], [3, 5], [3, 6], [None, None]]


def test_an_output_never_replaces_an_input(bench, capsys):
    (bench.output / "results.csv").write_text("a,b,distance\nA,B,1\n")
    bench.write(["actor"], table='files = "out/results.csv"')
    with pytest.raises(SystemExit, match="2"):
        main(bench.arguments)
    assert "is also an input" in capsys.readouterr().err
    assert not bench.rows.exists()
