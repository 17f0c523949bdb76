"""The same backcross in each format of genotypes."""

import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from formats.written import measurements, refusal

import pointplace

MANUAL = (Path(__file__).parents[3] / "notes/formats.md").read_text("utf-8")
NAMES = [f"mk{k}" for k in range(6)]
_rng = np.random.default_rng(0)
BITS = (_rng.integers(2, size=40) + (_rng.random((6, 40)) < 0.15).cumsum(axis=0)) % 2


def lines(rows, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def by_marker(codes):
    return [[name, *(codes[bit] for bit in row)] for name, row in zip(NAMES, BITS, strict=True)]


def rotated(codes):
    return [
        ["id", "", "", *range(40)],
        *([name, 1, k, *row] for k, (name, *row) in enumerate(by_marker(codes))),
    ]


PLANTS = [f"p{k}" for k in range(40)]
FILES = {
    "qtl.csv": lines(zip(*rotated("AH"), strict=True)),
    "semicolons.csv": "A title\n" + lines(zip(*rotated(["AA", "AB"]), strict=True), ";"),
    "digits.csv": lines(zip(*rotated("12"), strict=True)),
    "rotated.csv": lines(rotated("AB")),
    "markers.tsv": lines([["marker", *PLANTS], *by_marker("ab")], "\t"),
    "tidy.csv": lines([["", *range(40)], *by_marker("AH")]),
    "plants.csv": lines(zip(["plant", *PLANTS], *by_marker("AB"), strict=True)),
    "mapmaker.raw": "data type f2 backcross\n40 6 0\n"
    + lines(([f"*{n} ", *row] for n, *row in by_marker("AH")), ""),
    "symbols.raw": "data type f2 backcross\n40 6 1 symbols 1=A 2=H\n"
    + lines([*([f"*{n}", *row] for n, *row in by_marker("12")), ["*height", *range(40)]], " "),
    "mstmap.txt": "population_type DH\nnumber_of_loci 6\n\n"
    + lines([["locus_name", *PLANTS], *by_marker("AB")], "\t"),
}


@pytest.mark.parametrize("name", FILES)
def test_genotypes_are_refused_with_the_way_to_the_recipe(name):
    message = refusal(FILES[name])
    assert "holds genotypes" in message and "Genotypes in the manual" in message and "\n" not in message


def test_pairs_whose_labels_look_like_genotypes_are_not_taken_for_them():
    rows = lines([a, b, 1.5, "x", "AA"] for a in "ABCD" for b in "ABCD" if a < b)
    assert "genotypes" not in refusal(rows)


def run_the_recipe(codes, cross):
    """The manual's lines of R, with the two arguments that its table gives for this cross."""
    if not shutil.which("Rscript"):
        pytest.skip("R is not installed")
    (recipe,) = re.findall(r"^```r\n(.*?)^```$", MANUAL, re.S | re.M)
    assert re.search(rf'`"{cross}"`.*`{re.escape(codes)}`', MANUAL)
    recipe = re.sub(r"genotypes = c\(.*?\)", f"genotypes = {codes}", recipe).replace('"f2"', f'"{cross}"')
    code = "if (!requireNamespace('qtl')) quit(status = 77)\n" + recipe
    done = subprocess.run(["Rscript", "-"], input=code, capture_output=True, text=True, timeout=120)
    if done.returncode == 77:
        pytest.skip("R/qtl is not installed")
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(
    ("cross", "codes", "of_one_meiosis"),
    [
        ("bc", "AH", lambda share: share),
        ("riself", "AB", lambda share: share / (2 - 2 * share)),
        ("risib", "AB", lambda share: share / (4 - 6 * share)),
    ],
)
def test_the_recipe_gives_the_fractions(cross, codes, of_one_meiosis, tmp_path, monkeypatch):
    """est.rf gives the share of the plants that differ. The formulas are Haldane and Waddington's."""
    monkeypatch.chdir(tmp_path)
    columns = [["id", "", *range(40)], *([name, 1, *row] for name, *row in by_marker(codes))]
    Path("genotypes.csv").write_text(lines(zip(*columns, strict=True)))
    run_the_recipe(f'c("{codes[0]}", "{codes[1]}")', cross)
    shares = [min(np.mean(BITS[i] != BITS[j]), 0.5) for i in range(6) for j in range(i + 1, 6)]
    problem = pointplace.read("est_rf.csv", cross=cross, map_function="none", weights="unit")
    assert [row[2] for row in measurements(problem)] == pytest.approx(
        [*map(of_one_meiosis, shares)], abs=1e-5
    )


def test_the_recipe_on_a_real_cross(data, tmp_path, monkeypatch):
    """R/qtl's formLinkageGroups finds 24 groups with these limits."""
    monkeypatch.chdir(tmp_path)
    shutil.copy(data / "genotypes/listeria.csv", "genotypes.csv")
    run_the_recipe('c("A", "H", "B", "D", "C")', "f2")
    assert "24 linkage groups" in pointplace.read("est_rf.csv", min_lod=6, max_rf=0.35).origin.summary
    for name in ("listeria.csv", "mapmaker_example_f2.raw"):
        assert "holds genotypes" in refusal((data / "genotypes" / name).read_bytes())
