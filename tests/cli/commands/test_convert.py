import io

import pytest
from formats.written import measurements, read

import pointplace
from pointplace.cli.main import main

EDGES = "from;to;dist;sd\nA;B;1,5;2\nB;A;2;1\nB;C;3;1\nC;D;NA;\n"


def run(capsys, *arguments):
    with pytest.raises(SystemExit) as stopped:
        main(list(map(str, arguments)))
    return stopped.value.code, *capsys.readouterr()


def test_the_edge_list_is_the_problem_at_its_power(capsys, monkeypatch):
    """Both rows of A and B stay, so the cost keeps its constant; D has no measurement and stays too."""
    monkeypatch.setattr("sys.stdin", io.StringIO(EDGES))
    code, out, err = run(capsys, "convert", "-", "--power", 2)
    assert code == 0 and err.startswith("standard input: edge list, 4 points, 3 measurements")
    assert measurements(read(out)) == measurements(read(EDGES).with_power(2))
    assert read(out).labels == ("A", "B", "C", "D")


def test_the_chosen_power_straightens_square_roots(capsys, tmp_path):
    x = [0, 1, 3, 4, 8, 11, 13]
    (path := tmp_path / "roots.csv").write_text(
        "".join(f"p{a},p{b},{(b - a) ** 0.5}\n" for a in x for b in x if a < b)
    )
    code, out, err = run(capsys, "convert", path, "--power", "auto")
    assert code == 0 and "power 2." in err and read(out).distance.max() == pytest.approx(13)


def test_no_input_is_written_over(capsys, tmp_path):
    matrix = ",A,B\nA,0,2\nB,2,0\n"
    for name in "dw":
        (tmp_path / name).write_text(matrix)
    for name in "dw":
        code, _, err = run(
            capsys, "convert", tmp_path / "d", "--weight-matrix", tmp_path / "w", "--output", tmp_path / name
        )
        assert code == 2 and "also an input" in err and (tmp_path / name).read_text() == matrix


def test_a_bad_file_exits_with_2(capsys, tmp_path):
    (tmp_path / "bad.csv").write_text("a,b,distance\nA,B,-1\n")
    code, out, err = run(capsys, "convert", tmp_path / "bad.csv", "--output", tmp_path / "out.csv")
    assert (code, out) == (2, "") and "bad.csv, line 2" in err and not (tmp_path / "out.csv").exists()


def test_a_workbook_is_written_by_its_suffix(capsys, tmp_path):
    (tmp_path / "in.csv").write_text(EDGES)
    assert run(capsys, "convert", tmp_path / "in.csv", "--output", tmp_path / "out.xlsx")[0] == 0
    assert measurements(pointplace.read(tmp_path / "out.xlsx", sheet=1)) == measurements(read(EDGES))
    assert run(capsys, "convert", tmp_path / "in.csv", "--output", tmp_path / "out.json")[0] == 2
