import json
import shutil
from contextlib import closing
from pathlib import Path

import pytest

from pointplace import InputError
from pointplace.harness.study.rows import RowFile

SAMPLE = Path(__file__).with_name("rows_v1.jsonl")


def keys_in(path):
    with closing(RowFile(path)) as file:
        return list(file.rows)


def test_a_cut_at_any_byte_loses_only_the_unfinished_row(tmp_path):
    path = tmp_path / "rows.jsonl"
    rows = [{"key": key, "outcome": "hang", "reason": "é\n"} for key in "ab"]
    with closing(RowFile(path)) as file:
        for row in rows:
            file.append(row)
    whole = path.read_bytes()
    for cut in range(len(whole) + 1):
        path.write_bytes(whole[:cut])
        with closing(RowFile(path)) as file:
            assert len(file.rows) == whole[:cut].count(b"}")
            for row in rows[len(file.rows) :]:
                file.append(row)
        assert path.read_bytes() == whole


def test_two_studies_cannot_share_a_folder(tmp_path):
    path = tmp_path / "rows.jsonl"
    with closing(RowFile(path)), pytest.raises(InputError, match="in use by another study"):
        RowFile(path)
    assert keys_in(path) == []


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b'{"version":2,"other":"layout"}\n{"vers', "line 1: the row has version 2.*Upgrade"),
        (b'{"version":1,"key":"a","outcome":"hang"}\n[1]\n', "line 2: this is no row"),
        (b"my notes, with no line end", "line 1: this is no row"),
    ],
)
def test_what_cannot_be_read_is_refused_and_left_alone(tmp_path, content, message):
    path = tmp_path / "rows.jsonl"
    path.write_bytes(content)
    with pytest.raises(InputError, match=message):
        RowFile(path)
    assert path.read_bytes() == content


def test_a_row_is_strict_json(tmp_path):
    path = tmp_path / "rows.jsonl"
    with closing(RowFile(path)) as file:
        file.append({"key": "a", "outcome": "finished", "lower_bound": float("inf")})
    assert json.loads(path.read_text())["lower_bound"] is None


def test_the_committed_sample_opens_here_and_in_pandas(tmp_path):
    """It holds a triangle of sides 1, 1 and 3, proved at 1/3, and a run that raised."""
    assert len(keys_in(Path(shutil.copy(SAMPLE, tmp_path)))) == 2
    frame = pytest.importorskip("pandas").read_json(SAMPLE, lines=True)
    assert list(frame.outcome) == ["proved", "error"]
    assert frame.cost[0] == pytest.approx(1 / 3)


def test_todays_rows_have_every_field_of_the_sample(bench):
    (bench.folder / "triangle.csv").write_text("a,b,distance\nA,B,1\nB,C,1\nA,C,3\n")
    bench.write(["bnb", "actor:act=raise"], table='files = "triangle.csv"')
    bench.run()
    for row, line in zip(bench.stored(), SAMPLE.read_text().splitlines(), strict=True):
        assert {*row, "machine"} >= set(json.loads(line))
