"""Small invented files, each of a kind that a public tool writes or that people have reported.

Each gives the measurements of its twin, NAME.clean.csv, or is refused as what it is.
"""

import bz2
import gzip
import lzma
from pathlib import Path

import numpy as np
import pytest
from formats.ways import suggested
from formats.written import assert_same, measurements, read, refusal

from pointplace.formats.read import read_for_map

FOLDER = Path(__file__).parent / "reported"
FILES = sorted(path.name for path in FOLDER.iterdir() if ".clean." not in path.name)
CONTACTS = ("balanced", "two-primer", "bins", "labels-twice", "three-columns", "contig")
AMBIGUOUS = (*CONTACTS, "zero-for", "identity", "similarity", "ceiling", "count-and-diagonal")
AMBIGUOUS += ("families", "second-spots", "errors", "one-column")
RENAMED = (*CONTACTS, "separation", "one-column")
"""Their twins have the same points in the same order, under other labels."""
OTHER_KINDS = {
    "genotypes-mapmaker.raw": "genotypes, in MapMaker's",
    "genotypes-mstmap.txt": "genotypes, in MSTmap's",
    "genotypes-qtl.csv": "holds genotypes",
    "calls-with-marker-types.raw": "genotypes, in OneMap's",
    "calls.loc": "genotypes, in JoinMap's",
    "calls.vcf": "genotypes, in VCF",
    "calls-as-numbers.csv": "holds genotypes",
    "sites-by-types.tsv": "Compute the distances first",
}


def twin(name):
    return read((FOLDER / name).with_suffix(".clean.csv").read_bytes())


@pytest.mark.parametrize(
    "name", [name for name in FILES if name not in OTHER_KINDS and "inverted" not in name]
)
def test_a_file_equals_its_twin_packed_or_not(name):
    """An ambiguous one is refused, and the first way out gives its twin."""
    content, expected = (FOLDER / name).read_bytes(), twin(name)
    options = suggested(refusal(content))[0] if name.startswith(AMBIGUOUS) else {}
    options = {"similarity": "counts"} if name.startswith("separation") else options
    for pack in (bytes, gzip.compress, bz2.compress, lzma.compress):
        problem, rows = read(pack(content), **options), measurements(expected)
        if name.startswith(RENAMED) and {*problem.labels} != {*expected.labels}:
            called = dict(zip(expected.labels, problem.labels, strict=True))
            rows = [(called[a], called[b], *rest) for a, b, *rest in rows]
        assert_same(problem, rows, rel=1e-9)


@pytest.mark.parametrize("name", [name for name in FILES if name.startswith(CONTACTS)])
def test_contacts_are_refused_as_such_and_map_takes_them(name):
    assert "contact" in refusal((FOLDER / name).read_bytes())
    problem = read_for_map(FOLDER / name)
    assert problem.origin.kind == "contacts"
    assert np.sort(problem.distance) == pytest.approx(np.sort(twin(name).distance))


@pytest.mark.parametrize("name", OTHER_KINDS)
def test_a_file_of_another_kind_is_named_with_any_delimiter(name):
    text = (FOLDER / name).read_text()
    for delimiter in ("", ",", ";", "\t"):
        respelt = text.translate(dict.fromkeys(b", \t", delimiter)) if delimiter else text
        message = refusal(respelt)
        assert OTHER_KINDS[name] in message and "cut off" not in message and not suggested(message)


@pytest.mark.parametrize("name", ["one-marker-inverted.csv", "half-the-markers-inverted.csv"])
def test_switched_alleles_get_a_warning(name, caplog, monkeypatch):
    monkeypatch.setattr("logging.Logger.callHandlers", lambda _, record: caplog.handler.emit(record))
    assert read((FOLDER / name).read_bytes()).origin.kind == "linkage"
    assert "switched" in caplog.text
