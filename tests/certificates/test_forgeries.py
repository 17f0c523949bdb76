"""One forgery or more for each test in the checker, and the proof that none of those can be removed."""

import ast
import inspect
import io
import json
import re
import zipfile
from pathlib import Path

import numpy as np
import pytest
import rational_checker
from proofs import archive, opened, packed, steps_of

from pointplace import checker
from pointplace.checker import Failed, Refused

SAMPLE = Path(__file__).parent / "samples/version-1.npz"
FORGERIES = {}


def forgery(kind, cause, most_bytes=checker.MOST_BYTES):
    """The function changes the sample's contents in place, or returns the bytes of a file."""
    return lambda change: FORGERIES.setdefault(change.__name__, (change, kind, cause, most_bytes))


def step(contents, rule, *filled):
    own = (s for s in steps_of(contents) if s["rule"] == rule)
    return next(s for s in own if all(len(s.get(key, ())) for key in filled))


def part_of(contents, wanted):
    return next(p for p in contents["parts"] if any(s is wanted for s in steps_of({"parts": [p]})))


@forgery(Refused, "unpacks to too much")
def a_bomb(c):
    return archive(packed(c) | {"f4": np.zeros(6_000_000, "f4")}, zipfile.ZIP_DEFLATED)


@forgery(Refused, "neither stored nor deflated")
def a_method_that_unpacks_without_limit(c):
    return archive(packed(c), zipfile.ZIP_BZIP2)


@forgery(Refused, "no list of the type")
def another_type(c):
    return archive(packed(c) | {"a": c["a"].astype(float)})


@forgery(Refused, "not as long as it says")
def a_huge_shape(c):
    return archive(packed(c), shapes={"f8": (10**15,)})


@forgery(Refused, "just the arrays of a certificate")
def a_member_that_numpy_would_show_in_place_of_another(c):
    content = io.BytesIO(archive(packed(c)))
    with zipfile.ZipFile(content, "a") as file:
        file.writestr("distance", b"")
    return content.getvalue()


@forgery(Refused, "too much memory")
def a_header_that_is_mostly_padding(c):
    return archive(packed(c | {"padding": " " * 9_000_000}), zipfile.ZIP_DEFLATED)


@forgery(Refused, "neither optimal nor feasible")
def a_status_that_only_looks_like_a_claim(c):
    c["status"] = "Optimal"


@forgery(Refused, "holds NaN")
def a_nan(c):
    step(c, "stress")["centre"][0] = np.nan


@forgery(Refused, "it is not pointplace-certificate version 1 or 2")
def a_later_version(c):
    c["version"] = 3


@forgery(Refused, "no finite number")
def a_claim_that_is_nan(c):
    c["parts"][0]["bound"] = float("nan")


@forgery(Refused, "a hint is cut off")
def a_hint_past_the_end(c):
    step(c, "stress")["fixed"] = ["i4", 10**9, 2]


@forgery(Refused, "an index is out of range")
def a_negative_index(c):
    step(c, "split")["pair"] = np.array([0, -1])


@forgery(Refused, "names one point twice")
def a_split_of_one_point(c):
    step(c, "split")["pair"] = np.array([1, 1])


@forgery(Refused, "a number is too large")
def a_huge_centre(c):
    step(c, "stress")["centre"] += 1e200


def chain(c, n, steps):
    """In place of the problem, points at 0, 1, 2 and so on, each measured against the next."""
    a = np.arange(n - 1)
    c.update(labels=list(map(str, range(n))), a=a, b=a + 1, distance=np.ones(n - 1), weight=np.ones(n - 1))
    tree = {"given": np.empty(0, int), "steps": steps}
    part = {"points": np.arange(n), "pairs": np.column_stack([a, a + 1]), "units": [0, 0], "bound": 0.0}
    c.update(positions=np.arange(n), cost=0.0, lower_bound=0.0, parts=[part | {"trees": [tree]}])


@forgery(Refused, "too many points")
def a_huge_part(c):
    chain(c, 10_001, [])


@forgery(Refused, "has a point twice")
def one_point_ten_thousand_times(c):
    c["parts"][0]["points"] = np.resize(c["parts"][0]["points"], 10_000)


@forgery(Refused, "in none of its pairs")
def points_that_only_make_a_part_larger(c):
    chain(c, 5000, [{"rule": "end"}])
    c["parts"][0]["pairs"] = np.array([0, 1])


@forgery(Refused, "too much memory", most_bytes=1e6)
def splits_without_end(c):
    chain(c, 300, [{"rule": "split", "pair": np.array([0, 1])}] * 20)


@forgery(Refused, "more work than a file of its size")
def one_dear_step_many_times(c):
    """It is a sound proof. Its steps share their hints, so the file deflates to a few kB."""
    chain(c, 60, [])
    arrays = packed(c)
    header = json.loads(arrays["header"].tobytes())
    pairs = np.column_stack([np.arange(59), np.arange(1, 60)])
    arrays["u2"], arrays["f4"] = pairs.ravel().astype("u2"), np.zeros(60 * 256, "f4")
    hints = {"centre": ["f4", 0, 60], "points": ["f4", 0, 60 * 256], "stretch": [1, 0, 1]}
    steps = [{"rule": "stress", "fixed": ["u2", 0, 0], **hints}] * 200
    header["parts"][0]["trees"] = [{"given": ["u2", 0, 118], "steps": [*steps, {"rule": "end"}]}]
    arrays["header"] = np.frombuffer(json.dumps(header).encode(), np.uint8)
    return archive(arrays, zipfile.ZIP_DEFLATED)


@forgery(Refused, "not different names")
def one_label_twice(c):
    c["labels"][1] = c["labels"][0]


@forgery(Refused, "power, flags or model")
def a_negative_power(c):
    c["power"] = -1


@forgery(Refused, "the units round a number")
def units_in_which_a_weight_underflows(c):
    c["parts"][0]["units"] = [0, 1090]


@forgery(Refused, "terms and sizes do not match")
def a_cut_with_a_term_of_nothing(c):
    own = step(c, "lifted", "cuts")
    own["cut_sizes"] = np.full(len(own["kappas"]), 5)
    own["cuts"][0] = 0


@forgery(Failed, "which is no claim")
def optimal_within_a_gap_of_one(c):
    c.update(gap=1, lower_bound=0.0, parts=[])


@forgery(Refused, "a distance or a weight is out of range")
def a_square_that_underflows_beside_a_weight_that_overflows(c):
    chain(c, 2, [])
    c.update(a=np.zeros(2, int), b=np.ones(2, int), distance=np.full(2, 1e-154), weight=np.full(2, 1e308))
    c.update(positions=np.zeros(2), cost=2.0, lower_bound=1.9, parts=[])


@forgery(Failed, "cannot be added exactly")
def a_force_off_the_grid(c):
    step(c, "forces")["forces"][0] = 1e-40


@forgery(Failed, "do not cancel")
def a_force_alone(c):
    step(c, "forces")["forces"][1:] = 0


@forgery(Failed, "a pair that is undecided")
def a_leaf_in_place_of_the_root(c):
    leaf = step(c, "forces")
    part_of(c, leaf)["trees"][-1]["steps"] = [leaf, {"rule": "end"}]


@forgery(Refused, "too many dimensions")
def wide_points(c):
    own = step(c, "stress")
    own["points"] = np.ones(300 * len(own["centre"]))


@forgery(Failed, "a length is not positive")
def negative_lengths(c):
    step(c, "stress")["stretch"] = [-2.0, 0.0, 1e9]


@forgery(Failed, "not positive definite")
def lengths_that_are_too_short(c):
    step(c, "stress")["points"] *= 1e-3


@forgery(Failed, "has another variable")
def a_pair_with_two_variables(c):
    pairs = step(c, "lifted", "pairs")["pairs"]
    pairs[:2] = pairs[3:1:-1]


@forgery(Failed, "an open pair that has no variable")
def an_open_pair_without_a_variable(c):
    own = step(c, "lifted")
    own["pairs"] = own["pairs"][2:]


@forgery(Refused, "repeats a point")
def a_triple_of_two_points(c):
    triples = step(c, "lifted", "triples")["triples"]
    triples[1] = triples[0]


@forgery(Refused, "an index is out of range")
def a_term_out_of_range(c):
    cuts = step(c, "lifted", "cuts")["cuts"]
    cuts[0] = 10**6


@forgery(Failed, "an even number of terms")
def a_cut_of_two(c):
    step(c, "lifted", "cuts")["cuts"][2:5] = 0


@forgery(Failed, "a negative multiplier")
def a_cut_turned_round(c):
    step(c, "lifted", "cuts")["kappas"][0] = -1e-9


@forgery(Failed, "lies in no star")
def a_cut_across_stars(c):
    own = step(c, "lifted", "cuts", "transfers")
    pairs, n = own["pairs"].reshape(-1, 2).astype(int), len(own["centre"])
    apart = next([p, q] for p in pairs for q in pairs if not {*p} & {*q})
    own["cuts"][:5] = [*(1 + np.array(apart) @ [n, 1]), 1, 0, 0]


@forgery(Failed, "no node is left")
def a_step_after_the_last(c):
    c["parts"][0]["trees"][-1]["steps"].append({"rule": "end"})


@forgery(Refused, "only to one before it")
def a_circle(c):
    c["parts"][0]["trees"][0]["steps"] = [{"rule": "see", "tree": 0}, {"rule": "end"}]


@forgery(Failed, "not inside that tree's root")
def a_proof_of_another_node(c):
    c["parts"][0]["trees"][-1]["steps"] = [{"rule": "see", "tree": 0}, {"rule": "end"}]


@forgery(Failed, "a number overflowed")
def a_force_on_a_weight_of_almost_nothing(c):
    part = part_of(c, leaf := step(c, "forces"))
    part["trees"] = [{"given": np.repeat(np.arange(len(part["points"])), 2)[1:-1], "steps": [leaf]}]
    leaf["forces"], part["units"] = leaf["forces"] * 2.0**190, [0, 900]


@forgery(Failed, "and the part claims")
def a_part_that_claims_more(c):
    c["parts"][0]["bound"] *= 1.5


@forgery(Failed, "do not cover every order")
def a_branch_left_out(c):
    c["parts"][0]["trees"][-1]["steps"].pop()


@forgery(Failed, "not measured")
def a_pair_across_components(c):
    c["parts"][0]["points"][0] = c["parts"][1]["points"][0]


@forgery(Failed, "counted twice")
def a_part_twice(c):
    c["parts"].append(c["parts"][0])


@forgery(Failed, "assumes more than one pair")
def a_subtree_for_the_whole(c):
    c["parts"][0]["trees"].pop()


@forgery(Refused, "differ in length")
def a_position_too_many(c):
    c["positions"] = np.append(c["positions"], 0)


@forgery(Refused, "names no two points")
def a_measurement_of_point_minus_one(c):
    c["a"][0] = -1


@forgery(Refused, "a distance or a weight is out of range")
def a_negative_weight(c):
    c["weight"][0] *= -1


@forgery(Failed, "the placement costs")
def a_lower_cost(c):
    c["cost"] *= 0.999


@forgery(Failed, "the parts add up to")
def a_higher_bound(c):
    c["lower_bound"] *= 1.001


@forgery(Failed, "which is no proof")
def optimal_with_a_part_left_out(c):
    c["lower_bound"], c["parts"] = 0.0, c["parts"][1:]


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("forged")
    for name, (change, *_) in FORGERIES.items():
        contents = opened(SAMPLE)
        (folder / name).write_bytes(change(contents) or archive(packed(contents)))
    return folder


def complaint(files, name, monkeypatch):
    """Empty if the forgery is rejected for its own cause."""
    _, kind, cause, most_bytes = FORGERIES[name]
    monkeypatch.setattr(checker, "MOST_BYTES", most_bytes)
    monkeypatch.setattr(checker, "OPERATIONS_PER_BYTE", 2e4)  # So that a forgery soon runs out.
    try:
        return f"accepted: {checker.verify(files / name)}"
    except (Failed, Refused) as fault:
        return "" if type(fault) is kind and cause in str(fault) else repr(fault)


def test_the_sample_is_a_proof_also_when_it_is_packed_again(tmp_path):
    (tmp_path / "again").write_bytes(archive(packed(opened(SAMPLE))))
    assert checker.verify(SAMPLE) == checker.verify(tmp_path / "again")
    assert checker.verify(SAMPLE).status == "optimal"
    assert {s["rule"] for s in steps_of(opened(SAMPLE))} == {*checker.RULES, "split", "see", "end"}


def test_large_arrays_wait_in_a_temporary_file(monkeypatch, tmp_path):
    expected = checker.verify(SAMPLE)
    monkeypatch.setattr(checker, "BYTES_KEPT_IN_MEMORY", 1)
    assert checker.verify(SAMPLE) == expected
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "missing"))
    with pytest.raises(Refused, match="cannot be unpacked .* set TMPDIR"):
        checker.verify(SAMPLE)


@pytest.mark.parametrize("name", FORGERIES)
def test_a_forgery_is_rejected_for_its_own_cause(files, name, monkeypatch):
    assert complaint(files, name, monkeypatch) == ""


def test_the_second_checker_rejects_the_forgeries_too(files):
    """But for those that only the limits and the allowances of floating point reject.

    The second checker is slow, so the forgeries that it finds only after the whole proof are left out too.
    """
    causes = "too much|stored nor|too many points|more work|round a number|power, flags|too large|overflowed"
    causes += "|part claims|placement costs|add up to|neither optimal"
    for name, (_, _, cause, _) in FORGERIES.items():
        if not re.search(causes, cause):
            with pytest.raises(rational_checker.Rejected):
                pytest.fail(f"{name}: {rational_checker.check(files / name)}")


def lines_with_a_test():
    functions = ast.parse(Path(checker.__file__).read_text("utf-8")).body
    calls = (node for own in functions if not isinstance(own, ast.If) for node in ast.walk(own))
    return [
        c.lineno
        for c in calls
        if isinstance(c, ast.Call) and ast.unparse(c.func) in ("fail_unless", "refuse_unless")
    ]


def test_no_test_of_the_checker_can_be_removed(files, monkeypatch):
    removed, fired = set(), {}

    def removable(test):
        def call(condition, cause):
            if (line := inspect.currentframe().f_back.f_lineno) not in removed and not np.all(condition):
                fired[line] = name
                test(condition, cause)

        return call

    monkeypatch.setattr(checker, "fail_unless", removable(checker.fail_unless))
    monkeypatch.setattr(checker, "refuse_unless", removable(checker.refuse_unless))
    for name in FORGERIES:
        complaint(files, name, monkeypatch)
    assert sorted(fired) == sorted(lines_with_a_test())
    for line, name in dict(fired).items():
        removed = {line}
        assert complaint(files, name, monkeypatch), f"Nothing misses the test in line {line}."


def test_a_file_that_is_cut_or_has_a_byte_changed_is_refused_or_means_the_same(tmp_path):
    whole, rng, refused = SAMPLE.read_bytes(), np.random.default_rng(0), 0
    expected = checker.verify(SAMPLE)
    for place in [*rng.integers(len(whole), size=60), *rng.integers(len(whole) - 700, len(whole), 100)]:
        changed = whole[:place] + bytes([whole[place] ^ 1 << rng.integers(8)]) + whole[place + 1 :]
        for content in (whole[:place], changed):
            (tmp_path / "damaged").write_bytes(content)
            try:
                assert checker.verify(tmp_path / "damaged") == expected
            except Refused:
                refused += 1
    assert refused > 220


@pytest.mark.parametrize(
    "value", [None, "text", -1, 1e308, 10**30, [], {}, [[[]]], ["f8", 0, 1], ["a", 0, 2]]
)
def test_any_value_of_another_kind_gives_a_verdict_or_one_of_the_two_errors(tmp_path, value):
    contents, rejected = opened(SAMPLE), 0
    part = contents["parts"][0]
    kinds = {(s["rule"], "transfers" in s): s for s in reversed(steps_of(contents))}
    holders = [contents, part, part["trees"][0], *kinds.values()]
    places = [(holder, key) for holder in holders for key in holder if key not in checker.TYPES]
    for index in np.random.default_rng(len(repr(value))).permutation(len(places))[:20]:
        holder, key = places[index]
        kept, holder[key] = holder[key], value
        (tmp_path / "odd").write_bytes(archive(packed(contents)))
        holder[key] = kept
        try:
            assert checker.verify(tmp_path / "odd").lower_bound <= contents["cost"]
        except (Failed, Refused):
            rejected += 1
    assert rejected >= 10
