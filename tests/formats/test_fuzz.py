"""Damaged files are read or refused, and nothing else. POINTPLACE_FUZZ sets the number of cases."""

import io
import os
import random

import numpy as np
import pytest
from formats.written import FORMATS, in_any_form, read

from pointplace import InputError
from pointplace.formats.options import CHOICES
from pointplace.formats.truth import read_truth

PIECES = [
    *(bytes([c]) for c in b'",;\t \n\r#-.0=\xe4\xa0\0'),
    b"NA",
    b"inf",
    b"1e308",
    b"1e-320",
    b"9" * 30,
    b"\xc2\xa0",
]
OPTIONS = [
    *({option: value} for option, values in CHOICES.items() for value in values),
    {"fish": True},
    {"symmetrize": True},
    {"columns": "a=1,b=2,distance=3"},
    {"columns": "weight=4"},
    {"columns": "trace=1,locus=2,x=3,y=x"},
]


def damaged(rng):
    rows = FORMATS[rng.choice(list(FORMATS)[: rng.choice([12, None])])](rng)[0]
    content = bytearray(in_any_form(rng, rows[: rng.choice([2, 3, 4, 12, 12])]))
    for _ in range(rng.randint(0, 4)):
        at, length = rng.randint(0, len(content)), rng.choice([0, 1, 1, 5, 30, 10_000])
        content[at : at + length] = rng.choice([b"", rng.choice(PIECES), content[max(0, at - 25) : at]])
    return bytes(content), rng.choice(OPTIONS) if rng.random() < 0.3 else {}


def try_to_read(seed):
    content, options = damaged(random.Random(seed))
    try:
        if seed % 10 == 0:
            return np.isfinite(list(read_truth(io.BytesIO(content)).values())).all()
        problem = read(content, **options)
    except InputError as error:
        assert "the input" in str(error)
        return False
    assert (
        np.isfinite(problem.sum_of_squares) and (problem.distance >= 0).all() and (problem.weight > 0).all()
    )
    return True


@pytest.mark.filterwarnings("error")
def test_damaged_files_are_read_or_refused():
    outcomes = [try_to_read(seed) for seed in range(int(os.environ.get("POINTPLACE_FUZZ", 1500)))]
    assert 0.1 < np.mean(outcomes) < 0.9
