"""Two chromosomes of four markers, in the files that R/qtl and others write."""

import io
import itertools
import math

import pytest
from formats.ways import suggested
from formats.written import assert_same, measurements, read, refusal

import pointplace

CM = {"m1": 0, "m2": 8, "m3": 21, "m4": 70, "n1": 0, "n2": 5, "n3": 17, "n4": 30}
MEIOSES = 200


def fraction(a, b):
    return (1 - math.exp(-abs(CM[a] - CM[b]) / 50)) / 2 if a[0] == b[0] else 0.48


def lod(a, b):
    r = fraction(a, b)
    return MEIOSES * (math.log10(2) + r * math.log10(r) + (1 - r) * math.log10(1 - r))


def square(lower, upper, diagonal="NA", corner=""):
    rows = [[a, *(diagonal if a == b else (lower if a > b else upper)(a, b) for b in CM)] for a in CM]
    return "".join(",".join(map(str, row)) + "\n" for row in [[corner, *CM], *rows])


PAIRS = "".join(f"{a} {b} {fraction(a, b)} {lod(a, b)}\n" for a, b in itertools.combinations(CM, 2))
WITHIN = [(a, b, CM[b] - CM[a], lod(a, b) ** 2) for a, b in itertools.combinations(CM, 2) if a[0] == b[0]]
FILES = [
    "8\n" + PAIRS,
    "marker1 marker2 rf lod\n" + PAIRS,
    square(fraction, lod, MEIOSES),
    square(fraction, lod),
    square(lod, fraction, 0),
]


@pytest.mark.parametrize("content", FILES, ids=range(len(FILES)))
def test_groups_form_from_the_pairs_that_pass_and_keep_all_their_pairs(content):
    """m1 and m4 have r = 0.377, and stay. Haldane's function gives the centimorgans back."""
    problem = read(content, min_lod=6, max_rf=0.35)
    assert_same(problem, WITHIN, rel=1e-9)
    assert problem.origin.unit == "cM" and "2 linkage groups" in problem.origin.summary


def test_fractions_and_lods_in_two_matrices():
    lods = square(lod, lod)
    assert_same(
        read(square(fraction, fraction), weight_matrix=io.StringIO(lods), min_lod=6), WITHIN, rel=1e-9
    )
    both = read(square(fraction, fraction), weight_matrix=io.StringIO(lods))
    assert measurements(both) == measurements(read(FILES[0]))
    assert "LODs, not distances" in refusal(square(lod, lod, corner="LOD"))
    assert "not distances" in refusal(lods)


def test_fractions_alone_need_a_word_or_a_flag():
    expected = [(*row[:3], 1) for row in WITHIN]
    assert_same(read(square(fraction, fraction, corner="rf"), max_rf=0.35), expected, rel=1e-9)
    assert suggested(refusal(square(fraction, fraction))) == [{"format": "linkage"}, {"format": "matrix"}]
    assert "no LODs" in refusal(square(fraction, fraction), min_lod=3)


def test_a_pair_links_above_the_lod_and_up_to_the_fraction():
    """formLinkageGroups tests rf <= max.rf & lod > min.lod."""
    content = "a,b,rf,lod\nA,B,0.25,3\n"
    limits = [
        {"min_lod": 3},
        {"min_lod": 2.9},
        {"max_rf": 0.25},
        {"max_rf": 0.24},
        {"min_lod": 3, "weights": "unit"},
    ]
    assert [read(content, **options).n_measurements for options in limits] == [0, 1, 1, 0, 0]


def test_a_whole_genome_gets_a_warning_that_names_the_flags(caplog, monkeypatch):
    monkeypatch.setattr("logging.Logger.callHandlers", lambda _, record: caplog.handler.emit(record))
    read(FILES[2], min_lod=6)
    read("a b rf lod\n" + "".join(line + "\n" for line in PAIRS.splitlines() if "n" not in line))
    assert caplog.text == ""
    assert suggested(read(FILES[2]).origin.summary) == [{"min_lod": 6, "max_rf": 0.35}]
    assert "--min-lod 6 --max-rf 0.35" in caplog.text


def test_a_lod_just_under_zero_is_zero():
    assert read("a,b,rf,lod\nA,B,0.5,-9e-12\nA,C,-1e-17,30\n").distance.tolist() == [0]
    assert "negative" in refusal("a,b,rf,lod\nA,B,0.5,-0.001\nA,C,0.1,30\n")


def test_identities_above_divergences_are_not_lods():
    ways = suggested(refusal(square(fraction, lambda a, b: 100 - fraction(a, b), 100)))
    assert ways == [{"half": "upper", "similarity": "percent"}, {"half": "lower"}]


@pytest.mark.parametrize("options", [{"min_lod": -1}, {"max_rf": 35}, {"min_lod": math.nan}, {"max_rf": "x"}])
def test_limits_that_cannot_be(options):
    with pytest.raises(pointplace.InputError, match="Give a number"):
        read(FILES[0], **options)


def test_fractions_of_one_chromosome_are_not_taken_for_distances():
    x = dict(zip("ABCDEF", (0, 8, 21, 30, 44, 52), strict=True))

    def matrix(value):
        rows = [[a, *("NA" if a == b else str(value(abs(x[a] - x[b]))) for b in x)] for a in x]
        return "".join(",".join(row) + "\n" for row in [["", *x], *rows])

    content = matrix(lambda cm: (1 - math.exp(-cm / 50)) / 2)
    assert read(content, **suggested(refusal(content))[0]).distance.max() == pytest.approx(52)
    assert read(matrix(lambda cm: cm / 100)).distance.max() == 0.52
