"""Files as programs and people write them. Each holds the distances AB = 1.5, AC = 2 and BC = 3.25."""

import math
import subprocess
import sys

import pytest
from formats.written import assert_same, measurements, read, refusal, workbook

import pointplace

ROWS = [["A", "B", 1.5], ["A", "C", 2], ["B", "C", 3.25]]
PLAIN = "A,B,1.5\nA,C,2\nB,C,3.25\n"
SQUARE = ",A,B,C\nA,0,1.5,2\nB,1.5,0,3.25\nC,2,3.25,0\n"

FILES = {
    "R write.csv": '"","from","to","dist"\n"1","A","B",1.5\n"2","A","C",2\n"3","B","C",3.25\n',
    "R write.table": '"a" "b" "distance"\n"1" "A" "B" 1.5\n"2" "A" "C" 2\n"3" "B" "C" 3.25\n',
    "R melt": "Var1,Var2,value\nA,A,0\n" + PLAIN,
    "R print(dist)": "     A    B\nB 1.50     \nC 2.00 3.25\n",
    "R write.table matrix": '"A" "B" "C"\n"A" 0 1.5 2\n"B" 1.5 0 3.25\n"C" 2 3.25 0\n',
    "named corner": "probe" + SQUARE,
    "zeros above": ",A,B,C\nA,0,0,0\nB,1.5,0,0\nC,2,3.25,0\n",
    "one half missing": ",A,B,C\nA,-,NA,2\nB,1.5,-,3.25\nC,,3.25,-\n",
    "indented matrix": "Title\n" + "".join(f",,{line}\n" for line in SQUARE.splitlines()),
    "savetxt": "# b distance a\nB 1.5e+00 A\nC 2.0e+00 A\nC 3.25e+00 B\n",
    "pandas without names": "0,1,2\n" + PLAIN,
    "pandas without names, with its index": ",0,1,2\n0,A,B,1.5\n1,A,C,2\n2,B,C,3.25\n",
    "pandas matrix without row names": ",A,B,C\n0,0,1.5,2\n1,1.5,0,3.25\n2,2,3.25,0\n",
    "remarks after rows": "A B 1.5 # so far\nA C 2\nB C 3.25\n",
    "unknown names": "links,rechts,Abstand\n" + PLAIN,
    "sep line": "sep=;\na;b;distance\nA;B;1,5\nA;C;2\nB;C;3,25\n",
    "title with numbers": "Run 7 of 2024\nDate,2024\n\na,b,Distance (µm)\n" + PLAIN,
    "title and no header": "Distances of 3 probes\n" + PLAIN.replace(",", " "),
    "padding": " a , b , distance \n A\u00a0, B , 1.5 \nA,C,+2\nB,C,3.25,,\n,,\n\x1a",
    "unmeasured rows": "a,b,d,w\nA,B,1.5,1\nA,C,2,1\nB,C,3.25,1\nA,B,,1\nA,B,#N/A,1\nA,B,9,0\n",
    "commented row": "a,b,distance\n#A,B,9\n" + PLAIN,
    "tabs and spaces": "A  B\t1.5\nA  C\t2\nB  C\t3.25\n",
    "code fence": f"```csv\na,b,distance\n{PLAIN}```\n",
    "full-width digits": PLAIN.replace("1.5", "１．５"),
    "counts above": "3 3\n" + PLAIN.replace(",", " "),
    "PHYLIP continued": "   3\nA   0.0 1.5\n 2.0\nB   1.5 0.0\n 3.25\nC   2.0 3.25\n 0.0\n",
    "second sheet": workbook(notes=[["See the next sheet"]], data=[[], *([None, *row] for row in ROWS)]),
    "text in a sheet": workbook(data=[["A", "B", "1,5"], ["A", "C", "2"], ["B", "C", 3.25]]),
}


@pytest.mark.parametrize("name", FILES)
def test_ordinary_files_give_one_problem(name):
    assert_same(read(FILES[name]), [(*row, 1) for row in ROWS])


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("p,q,old,new\nA,B,9,1.5\nA,C,9,2\nB,C,9,3.25\n", {"columns": "a=p,b=q,distance=NEW"}),
        ("p,q,old,new\nA,B,9,1.5\nA,C,9,2\nB,C,9,3.25\n", {"columns": "p,q,new"}),
        ("1.5,x,A,B\n2,x,A,C\n3.25,x,B,C\n", {"columns": {"a": 3, "b": 4, "distance": 1}}),
        ("source,target,weight\n" + PLAIN, {"columns": "distance=weight"}),
        ("a,b,d,sd\n" + PLAIN.replace("\n", ",7\n"), {"weights": "unit"}),
        (",A,B,C\nA,0,1,2\nB,2,0,3.25\nC,2,3.25,0\n", {"symmetrize": True}),
        ("a;b;d\nA;B;1,500\nA;C;2,000\nB;C;3,250\n", {"decimal": "comma"}),
        (workbook(old=[["X", "Y", 1]], new=ROWS), {"sheet": "new"}),
        (workbook(old=[["X", "Y", 1]], new=ROWS), {"sheet": 2}),
    ],
    ids=range(9),
)
def test_options_settle_what_the_content_cannot(content, options):
    assert_same(read(content, **options), [(*row, 1) for row in ROWS])


def test_the_summary_says_how_the_file_was_read():
    problem = read("Title\na,b,distance,variance\nA,B,1,0.5\nB,C,NA,\n")
    assert problem.origin.summary == (
        "the input: edge list, 3 points, 1 measurement, weights 1/variance, "
        "2 rows skipped (1 unmeasured, 1 title or comment)"
    )
    assert problem.origin.inverse_variance and not read(PLAIN).origin.inverse_variance


@pytest.mark.parametrize(
    ("content", "phrase"),
    [
        ("Müller,B,1\n".encode("cp1252"), "--encoding"),
        ("a;b;d\nA;B;1.234\n", "--decimal"),
        ("A B 0.1 5\nA C 0.2 3\n", "--format linkage"),
        ("0,1,2\n1,0,3\n2,3,0\n", "--format"),
        (workbook(old=ROWS, new=ROWS), "--sheet"),
        ("a,b,distance\n#1,B,1\nB,C,1\n", "if '#1' is a label"),
        ("a,b,distance\nP1,P2,1\np1,P2,1\n", "'P1' and 'p1' are two points"),
    ],
    ids=range(7),
)
def test_a_guess_is_never_silent(content, phrase):
    assert phrase in read(content).origin.summary


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1,234", "0,5"], [1.234, 0.5]),
        (["1,234", "0.5"], [1234, 0.5]),
        (["1.234", "0,5"], [1234, 0.5]),
        (["1.234,5", "1.001"], [1234.5, 1001]),
        (["1,234,567", "1,001"], [1234567, 1001]),
        (["1 234,5", "1’000"], [1234.5, 1000]),
    ],
)
def test_other_numbers_settle_the_decimal_mark(cells, values):
    assert read("a;b;d\n" + "".join(f"A;B;{cell}\n" for cell in cells)).distance.tolist() == values


@pytest.mark.parametrize(("word", "page"), [("Müller", "cp1252"), ("Москва", "cp1251"), ("東京都", "cp932")])
def test_code_pages(word, page):
    content = f"a,b,distance\n{word},B,1\n".encode(page)
    assert read(content, encoding=page).labels[0] == word
    guessed = read(content)
    assert repr(guessed.labels[0]) in guessed.origin.summary
    assert guessed.labels[0] == word or page == "cp932"


def test_one_label_stored_in_two_ways_is_one_point():
    """With its accent apart, as macOS stores it; and as a byte of cp1252 in a file of UTF-8."""
    for other in ("Mu\u0308ller".encode(), "Müller".encode("cp1252")):
        assert read("Müller,B,1\n".encode() + other + b",C,2\n").labels == ("Müller", "B", "C")


def test_labels_stay_as_typed():
    labels = ("007", "7", "1E5", "100000", "NA", "#1", "#2", "TRUE")
    rows = "".join(f"{a},{b},1\n" for a, b in zip(labels, labels[1:], strict=False))
    assert read("# labels\na,b,distance\n" + rows).labels == labels


def test_names_that_r_has_mangled_match_their_rows():
    """read.csv turns the column 434 into X434, and `S Beans` into S.Beans."""
    assert read('"","X434","S.Beans"\n"434",0,1\n"S Beans",1,0\n').labels == ("434", "S Beans")


def test_strict_phylip_names_hold_spaces_and_touch_their_numbers():
    problem = read("3\nSeq 1\nHomo sapie1.5\nSeq 3     2.0 3.25\n")
    assert problem.labels == ("Seq 1", "Homo sapie", "Seq 3")
    assert problem.distance.tolist() == [1.5, 2, 3.25]


def test_bare_numbers_are_a_matrix_only_if_they_look_like_one():
    assert read("0,1,2\n1,0,3\n2,3,0\n").distance.tolist() == [1, 2, 3]
    assert read("0,1,2\n1,0,3\n2,3,0\n", format="edges").distance.tolist() == [2, 3, 0]
    assert read(",1.5,2\n1.5,,3\n2,3,\n").distance.tolist() == [1.5, 2, 3]
    assert read("3\n4,5\n6,7,8\n").distance.tolist() == [3, 4, 6, 5, 7, 8]
    assert read("a,b,distance\n0,1,0\n1,0,0\n2,1,0\n").labels == ("0", "1", "2")
    assert read("1,2,3\n1,3,4\n2,3,1\n").distance.tolist() == [3, 4, 1]
    assert read("0,1,2\n0,5,6\n5,0,7\n6,7,0\n").labels == ("0", "1", "2")


def test_asymmetry_of_rounding_is_averaged():
    """0.2479 is 0.24786 rounded, and 1.23 and 1.24 are one number rounded twice; 3 and 4 are not."""
    assert read(",A,B\nA,0,0.24786\nB,0.2479,0\n").distance == pytest.approx([0.24788])
    assert read(",A,B\nA,0,1.23\nB,1.24,0\n").distance == pytest.approx([1.235])
    assert "not symmetric" in refusal(",A,B\nA,0,3\nB,4,0\n")


def test_a_matrix_of_weights_is_matched_by_label(tmp_path):
    weights = [[None, "C", "B", "A"], ["C", 9], ["B", 0, 9], ["A", 5, 4, 9]]
    (tmp_path / "w.csv").write_text(",C,B,A\nC,9\nB,0,9\nA,5,4,9\n")
    (tmp_path / "both.xlsx").write_bytes(workbook(d=[line.split(",") for line in SQUARE.split()], w=weights))
    expected = [("A", "B", 1.5, 4), ("A", "C", 2, 5)]
    assert measurements(read(SQUARE, weight_matrix=tmp_path / "w.csv")) == expected
    assert measurements(pointplace.read(tmp_path / "both.xlsx", weight_matrix="w")) == expected
    assert "'C'" in refusal(SQUARE.replace("C", "D"), weight_matrix=tmp_path / "w.csv")


@pytest.mark.parametrize(
    ("options", "distance", "weight"),
    [
        ({}, -50 * math.log(0.6), 9),
        ({"map_function": "kosambi", "weights": "lod"}, 25 * math.log(1.4 / 0.6), 3),
        ({"map_function": "none", "weights": "unit"}, 0.2, 1),
    ],
)
@pytest.mark.parametrize("head", ["2 1\n", "; remark\nname = x\n", "marker1 marker2 rf LOD\n"])
def test_map_functions_and_lod_weights(head, options, distance, weight):
    """Haldane's and Kosambi's formulas at r = 0.2, with a LOD of 3."""
    assert_same(read(head + "A B 0.2 3\n", **options), [("A", "B", distance, weight)])


def test_unlinked_markers_are_at_the_cap():
    """−50·ln(1 − 2·0.499999) = 656.118."""
    assert read("name = x\nA B 0.5 1\nA C 0.6 1\n").distance == pytest.approx([656.118] * 2)


def test_reading_a_small_file_loads_no_large_library():
    """Each takes longer to import than such a file takes to read."""
    code = f"import io, sys, pointplace; pointplace.read(io.StringIO({PLAIN!r})); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert {"networkx", "scipy", "numba", "pandas"}.isdisjoint(loaded.split())
