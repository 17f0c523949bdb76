import re

import pytest

from pointplace import InputError

PAPER = 'family = "paper"\npoints = [9, 5, 7]\n'
TRIANGLE = "a,b,distance\nA,B,1\nB,C,1\nA,C,3\n"


@pytest.mark.parametrize(
    ("top", "table", "message"),
    [
        ("time_limt = 5", PAPER, "key time_limt: there is no key 'time_limt'. Did you mean time_limit?"),
        ('time_limit = "5"', PAPER, "key time_limit: it is '5'. Give a number"),
        ("time_limit = inf", PAPER, "key time_limit: it is inf"),
        ("time_limit = nan", PAPER, "key time_limit:"),
        ("memory_limit = 0", PAPER, "key memory_limit:"),
        ("seeds = true", PAPER, "key seeds: it is true"),
        ("seeds = 0", PAPER, "key seeds: it is 0"),
        ("seeds = [1, 1]", PAPER, "key seeds: 1 is there twice"),
        ("seeds = [-1]", PAPER, "key seeds: -1 is negative"),
        ("version = 2", PAPER, "key version: it is 2, and this pointplace reads version 1. Upgrade"),
        ("seeds = = 2", PAPER, "is not valid TOML: Invalid value (at line 2"),
        ("[quick]\nsedes = 1", PAPER, "key quick.sedes:"),
        ("", PAPER + "quick = { cell = 1 }", "key instances[1].quick.cell:"),
        ("", PAPER + "cels = 10", "key instances[1].cels: there is no key 'cels'. Did you mean cells?"),
        ("", PAPER + "cells = [10, 0]", "key instances[1].cells: cells is 0"),
        ("", PAPER + "density = 0.001", "key instances[1].density:"),
        ("", PAPER + 'weights = "equal"', "key instances[1].weights:"),
        ("", PAPER + "gap = 2", "key instances[1].gap:"),
        ("", PAPER + 'solvers = ["bnb:bound=frontire"]', "key instances[1].solvers: SPEC"),
        ("", PAPER + "solvers = []", "key instances[1].solvers: the list is empty"),
        ("", PAPER + 'solvers = "linear-solve:target={optimum}"', "needs another solver"),
        ("", PAPER + 'files = "a.csv"', "key instances[1].files: the table has a family too"),
        ("", PAPER + '[[instances]]\nfamily = "papre"', "key instances[2].family: there is no family"),
        ("", 'family = "paper"', "key instances[1].points: it is missing"),
        ("", 'family = "paper"\npoints = 1', "key instances[1].points: points is 1"),
        ("", 'family = "uniform"\npoints = 5\ncells = 1', "key instances[1].cells:"),
        ("", "", "key instances[1].family: it is missing"),
        ("", 'files = "absent.csv"', "key instances[1].files:"),
        ("", 'files = "*.tsv"', "key instances[1].files: no file matches"),
        ("", 'files = "$NO_SUCH_VARIABLE/a.csv"', "the environment variable NO_SUCH_VARIABLE is not set"),
        ("", 'files = "a.csv"\npoints = 4', "key instances[1].points: it is 4. Give from 2 to the 3"),
        ("", 'files = "a.csv"\npower = -1', "key instances[1].power:"),
        ("", 'files = "a.csv"\nread = { format = "csv" }', "key instances[1].read.format:"),
        ("", 'files = "a.csv"\nread = { fsh = true }', "key instances[1].read.fsh:"),
        ("", 'files = "a.csv"\ntruth = "absent.csv"', "key instances[1].truth:"),
        ("", 'files = "a.csv"\ntruth_scale = true', "key instances[1].truth_scale:"),
    ],
)
def test_a_mistake_is_refused_with_its_key(bench, top, table, message):
    (bench.folder / "a.csv").write_text(TRIANGLE)
    bench.write(["actor"], top, table)
    with pytest.raises(InputError, match=f"study.toml.*{re.escape(message)}"):
        bench.load()


def test_lists_are_crossed_and_a_table_overrides_the_top(bench):
    """2 noise levels x 2 densities x 3 sizes x 2 seeds are 24 different problems."""
    table = PAPER + "cells = [10, 100]\ndensity = [0.6, 1]\nseeds = [4, 8]"
    bench.write(["actor"], "seeds = 5\ntime_limit = 3", table)
    (group,) = bench.load().groups
    assert len({instance.fingerprint for instance in group.instances}) == len(group.instances) == 24
    assert group.instances[0].name == "cells=10, density=0.6, 5 points, seed 4"
    assert (group.limits.time_limit, group.limits.threads) == (3, 1)


@pytest.mark.parametrize(
    ("top", "own", "expected"),
    [
        ("", "", [(5, 0), (5, 1), (7, 0), (7, 1)]),
        ("[quick]\nseeds = 1", "", [(5, 0), (7, 0)]),
        ("[quick]\nseeds = 1\npoints = 6", "quick = { points = 4 }", [(4, 0)]),
    ],
)
def test_the_quick_size(bench, top, own, expected):
    """A table that the quick size leaves out needs no files."""
    bench.write(
        ["actor"], f"seeds = 9\n{top}", f'{PAPER}{own}\n[[instances]]\nfiles = "$ABSENT"\nquick = false'
    )
    (group,) = bench.load(quick=True).groups
    assert [(instance.points, instance.seed) for instance in group.instances] == expected


def test_files_come_from_the_study_folder_and_the_environment(bench, monkeypatch):
    """Squared, the sides 1, 1 and 3 miss by 7, with variances 4, 4 and 36: the cost is 49/44."""
    for folder in ("near", "far"):
        (bench.folder / folder).mkdir()
        (bench.folder / folder / "t.csv").write_text(TRIANGLE)
    (bench.folder / "t_truth.csv").write_text("label,position\nA,0\nB,5\nC,10\n")
    monkeypatch.setenv("FAR", str(bench.folder / "far"))
    table = (
        'files = ["near/*.csv", "${FAR}/t.csv"]\npower = 2\ntruth = "{stem}_truth.csv"\ntruth_scale = true'
    )
    bench.write(["exhaustive"], table=table + '\nread = { format = "edges" }')
    records = bench.run().records
    assert [record["file"] for record in records] == ["near/t.csv", "far/t.csv"]
    assert records[0]["cost"] == pytest.approx(49 / 44)
    assert records[1]["rms_error"] == pytest.approx(0, abs=1e-9)
    assert len(bench.ran) == 1, "The two files hold one problem."


def test_subsets_of_a_file_keep_the_measurements_among_their_points(bench):
    """Point i lies at i², so any 4 of the 7 have 6 measurements, which the truth fits exactly."""
    pairs = "".join(f"p{i},p{j},{i * i - j * j}\n" for i in range(7) for j in range(i))
    (bench.folder / "a.csv").write_text(f"a,b,distance\n{pairs}")
    bench.write(["actor"], "seeds = 3", 'files = "a.csv"\npoints = 4')
    problems = [instance.load()[0] for instance in bench.load().groups[0].instances]
    assert len({frozenset(problem.labels) for problem in problems}) == 3
    for problem in problems:
        assert (problem.n_measurements, problem.cost({f"p{i}": i * i for i in range(7)})) == (6, 0)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_is_read(bench, encoding):
    bench.write(["actor"], r'title = "M\u00fcller"')
    bench.toml.write_text(bench.toml.read_text(), encoding=encoding, newline="\r\n")
    assert bench.load().title == "Müller"
