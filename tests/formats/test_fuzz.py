"""Damaged files are read or refused, and every flag that is suggested for one works on it.

POINTPLACE_FUZZ sets the number of cases.
"""

import contextlib
import gzip
import io
import os
import random
import tracemalloc

import numpy as np
import pytest
from formats.fields import FIELDS, as_text
from formats.readers import test_genotypes, test_linkage, test_spots, test_values
from formats.readers.test_matrices_of_other_fields import RARER
from formats.test_read import FILES
from formats.test_refusals import CASES
from formats.ways import suggested
from formats.written import FORMATS, in_any_form, read

from pointplace import InputError
from pointplace.formats.options import CHOICES
from pointplace.formats.truth import read_truth

PIECES = [
    *(bytes([c]) for c in b"\",;\t \n\r#-.0=[]'*\xe4\xa0\0"),
    *(b"NA", b"inf", b"1e308", b"1e-320", b"9" * 30, b"\xc2\xa0", b"-1", b"100", b"%"),
]
OPTIONS = [
    *({option: value} for option, values in CHOICES.items() for value in values),
    *({"similarity": kind} for kind in ("percent", "fraction", "counts", "none")),
    *({"missing": value} for value in (0, -1, "x")),
    *({"fish": True}, {"symmetrize": True}, {"min_lod": 3}, {"max_rf": 0.2}),
    *(
        {"columns": text}
        for text in ("a=1,b=2,distance=3", "weight=4", "a=1+2,b=3+4", "trace=1+5,locus=2,x=3,y=x")
    ),
]
SAMPLES = [
    *FILES.values(),
    *RARER,
    *(case[0] for case in CASES.values()),
    *test_genotypes.FILES.values(),
    *3 * test_linkage.FILES,
    test_linkage.square(test_linkage.fraction, test_linkage.fraction),
    test_spots.table("fov,cell,pos,x (nm),y (nm),z (um)", lambda t, *rest: (t % 2, t // 2, *rest)),
    test_spots.table(test_spots.FOF, lambda t, k, *xyz: (t, *xyz, "tag" if k == 3 else "chr4", k, k)),
    *(
        layout(values)
        for layout in (test_values.square, test_values.triangle, test_values.pairs)
        for values in (
            test_values.TRUE | dict.fromkeys(test_values.GONE, 1),
            {pair: 100 - d for pair, d in test_values.TRUE.items()},
        )
    ),
]


def whole(rng):
    if (family := rng.randrange(3)) == 0:
        rows = FORMATS[rng.choice(list(FORMATS)[: rng.choice([12, None])])](rng)[0]
        return in_any_form(rng, rows[: rng.choice([2, 3, 4, 12, 12])])
    content = rng.choice(SAMPLES) if family == 1 else as_text(rng, rng.choice(list(FIELDS.values()))(rng)[0])
    return content.encode() if isinstance(content, str) else content


def damaged(rng):
    content = whole(rng)
    content = bytearray(gzip.compress(content, mtime=0) if rng.random() < 0.02 else content)
    for _ in range(rng.choice([0, 1, 1, 2, 4])):
        at, length = rng.randint(0, len(content)), rng.choice([0, 1, 1, 5, 30, 10_000])
        content[at : at + length] = rng.choice([b"", rng.choice(PIECES), content[max(0, at - 25) : at]])
    return bytes(content), rng.choice(OPTIONS) if rng.random() < 0.3 else {}


def follow_advice(content, options):
    """Whether the file was read, and the flags that were suggested for it, each of which was tried."""
    try:
        problem = read(content, **options)
    except InputError as error:
        problem, message = None, str(error)
        assert "the input" in message
    else:
        message = problem.origin.summary
        assert np.isfinite(problem.sum_of_squares) and (problem.distance >= 0).all() and problem.weight.all()
    ways = suggested(message)
    for way in ways:
        read(content, **options | way)
    return problem is not None, {option for way in ways for option in way}


@pytest.mark.filterwarnings("error")
def test_damaged_files_are_read_or_refused_with_flags_that_work():
    outcomes = []
    for seed in range(int(os.environ.get("POINTPLACE_FUZZ", 1500))):
        content, options = damaged(random.Random(seed))
        outcomes.append(follow_advice(content, options)[0])
        if seed % 10 == 0:
            with contextlib.suppress(InputError):
                assert np.isfinite(list(read_truth(io.BytesIO(content)).values())).all()
    assert 0.1 < np.mean(outcomes) < 0.9


def test_each_flag_that_is_suggested_at_all_is_tried():
    cut_letter = "Müller,B,1\nB,C,2\n# ü".encode()[:-1]
    seen = set().union(*(follow_advice(content, {})[1] for content in [*SAMPLES, cut_letter]))
    assert (
        " ".join(sorted(seen))
        == "columns decimal encoding format max_rf min_lod missing second_spots similarity symmetrize"
    )


@pytest.mark.parametrize(
    "content",
    [
        "9999\n0 1\n1 0\n",
        "9999 9999\nA 0 1 2 3 4\n",
        "DIMENSION: 9999\nEDGE_WEIGHT_SECTION\n1\n",
        "#nexus\nbegin distances; dimensions ntax=9999; format nolabels triangle=both;\nmatrix 0;",
        "#mega\n" + "".join(f"#p{k}\n" for k in range(3000)) + "1\n",
    ],
    ids=range(5),
)
def test_a_stated_size_takes_no_memory_until_the_numbers_are_there(content):
    """The matrices that these state would take from 36 to 800 MB."""
    tracemalloc.start()
    try:
        assert not follow_advice(content, {})[0]
        assert tracemalloc.get_traced_memory()[1] < 10e6
    finally:
        tracemalloc.stop()
