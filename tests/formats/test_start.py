import io

import pytest
from formats.written import workbook

import pointplace
from pointplace.formats.start import read_start


def start(content):
    return read_start(io.BytesIO(content.encode() if isinstance(content, str) else content))


@pytest.mark.parametrize(
    "content",
    [
        "probe 7\nprobe 2\n10\n",
        "# left to right\nLabel\nprobe 7\n\nprobe 2\n10",
        "probe 7, probe 2, 10\n",
        '"probe 7" "probe 2" 10\n',
        workbook(order=[["marker"], ["probe 7"], ["probe 2"], [10]]),
    ],
    ids=range(5),
)
def test_an_order_in_a_column_or_a_row(content):
    assert start(content) == ["probe 7", "probe 2", "10"]


@pytest.mark.parametrize("suffix", ["csv", "tsv", "xlsx", "json", "mct"])
def test_every_map_that_is_written_reads_back(suffix, tmp_path):
    problem = pointplace.Problem.from_edges([("A", "B 1", 1.5), ("group", "7", 2)])
    solution = pointplace.solve(problem, "exhaustive", threads=1)
    columns = {"unit": dict.fromkeys(problem.labels, "cM"), "position low": {"A": -0.5}}
    pointplace.save_solution(solution, tmp_path / f"map.{suffix}", columns=columns)
    assert read_start(tmp_path / f"map.{suffix}") == pytest.approx(dict(solution.positions))


def test_a_map_without_a_header():
    assert start("A 0\nB 1.5\n") == {"A": 0, "B": 1.5}


@pytest.mark.parametrize(("content", "phrase"), [("A\nB\nA\n", "'A' is repeated"), ("# none\n", "no labels")])
def test_refusals(content, phrase):
    with pytest.raises(pointplace.InputError, match=phrase):
        start(content)


@pytest.mark.parametrize("gap", ["\t", " ", "   "])
@pytest.mark.parametrize("codes", [("B", "B", "B"), ("", "B", ""), ("b i c2", "", "U S12")])
def test_mapcharts_codes_for_the_type_are_passed_over(gap, codes, tmp_path):
    loci = [gap.join([*locus, *code.split()]) for locus, code in zip(["A0", "B2", "C5"], codes, strict=True)]
    (tmp_path / "map.mct").write_text("\n".join(["; a map", "group 1", *loci, ""]))
    assert read_start(tmp_path / "map.mct") == {"A": 0, "B": 2, "C": 5}
