import io

import pytest

from pointplace import InputError
from pointplace.cli.reading import ReadFile
from pointplace.formats.truth import read_truth


@pytest.mark.parametrize(
    "content",
    [
        "label,position\nprobe 1,2\n007,3.5\nC,NA\n",
        "probe 1,2\n007,3.5\n",
        "Map\nPosition (cM);Marker\n2;probe 1\n3,5;007\n",
        "probe 1\t2\n007\t3.5\n",
        '"label" "position"\n"1" "probe 1" 2\n"2" "007" 3.5\n',
    ],
)
def test_ordinary_forms(content):
    assert read_truth(io.StringIO(content)) == {"probe 1": 2, "007": 3.5}


@pytest.mark.parametrize(
    ("content", "phrase"),
    [("A,1\nA,2\n", "line 2.*repeated"), ("A,1\nB,inf\n", "line 2.*infinite"), ("A,B,1\n", "label,position")],
)
def test_refusals(content, phrase):
    with pytest.raises(InputError, match=phrase):
        read_truth(io.StringIO(content))


def test_the_decimal_flag_reaches_the_truth(tmp_path):
    """Alone, 1,234 is refused with the advice to give --decimal, so that must help."""
    (tmp_path / "truth.csv").write_text("label;position\nA;1,234\n")
    read_file = ReadFile({"decimal": "comma", "encoding": None, "weight_matrix": None})
    assert read_file.truth(str(tmp_path / "truth.csv")) == {"A": 1.234}
