import json
from pathlib import Path

import pytest

from pointplace import InputError, load_solution, save_solution
from pointplace.formats.truth import read_truth

SAMPLE = Path(__file__).parent / "samples" / "solution-v1.json"
POSITIONS = {"=A": 0.0, "B": 1.5, "C": 0.0}


def test_version_1_opens():
    solution = load_solution(SAMPLE)
    assert solution.positions == POSITIONS and solution.components == (("=A", "B"), ("C",))


def test_json_carries_extra_keys_and_loads_back(tmp_path):
    solution, path = load_solution(SAMPLE), tmp_path / "map.json"
    save_solution(solution, path, {"support": [1], "cost": -1})
    assert json.loads(path.read_text())["support"] == [1] and load_solution(path) == solution


def test_printed_json_loads_even_from_powershell(tmp_path):
    """It has no version, and PowerShell's > writes UTF-16."""
    solution = load_solution(SAMPLE)
    (tmp_path / "out.json").write_text(json.dumps(solution.to_dict()), encoding="utf-16")
    assert load_solution(tmp_path / "out.json") == solution


@pytest.mark.parametrize("name", ["map.csv", "map.tsv", "MAP.XLSX"])
def test_a_saved_map_reads_as_a_truth(tmp_path, name):
    save_solution(load_solution(SAMPLE), tmp_path / name)
    assert read_truth(tmp_path / name) == POSITIONS


def test_an_unknown_suffix_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"\.csv"):
        save_solution(load_solution(SAMPLE), tmp_path / "map.pdf")


@pytest.mark.parametrize(
    ("old", "new", "phrase"),
    [
        ('"version": 1', '"version": 2', "version 2.*Upgrade"),
        ("pointplace-solution", "other", "holds no solution"),
        ('"order"', '"list"', "'order' is missing"),
        ('"B": 1.5', '"B": "far"', "not a number"),
        ('"B": 1.5', '"D": 1.5', "different points"),
        ("0.0\n}", "", "line 22.*cut off"),
    ],
)
def test_a_damaged_or_newer_file_is_refused(tmp_path, old, new, phrase):
    (tmp_path / "map.json").write_text(SAMPLE.read_text().replace(old, new))
    with pytest.raises(InputError, match=phrase):
        load_solution(tmp_path / "map.json")
