"""`map` on simulated crosses, against their truth. The study in the manual does this at scale."""

import logging
import pickle

import numpy as np
import pandas as pd
import pytest
from crosses import backcross, mapped, positions_of, table, table_of_calls

import pointplace
from pointplace import InputError
from pointplace.assays.choice import remake
from pointplace.instances import cross


def pairs_reversed(truth, x):
    return int(np.sum((truth[:, None] < truth) & (x[:, None] > x + 1e-9)))


def test_wrong_calls_are_estimated_and_do_not_lengthen_the_map():
    """Left in, 2% would add 4 cM to each of 59 gaps."""
    truth, calls = backcross(1, markers=60, individuals=1000, wrong=0.02, missing=0.1)
    result = mapped(table_of_calls(calls))
    assert np.mean(list(result.model.settings["wrong_calls"].values())) == pytest.approx(0.02, rel=0.15)
    assert np.ptp(positions_of(result)) == pytest.approx(np.ptp(truth), rel=0.08)
    assert result.model.doubtful == {}


def test_dense_markers_have_far_fewer_pairs_reversed_than_under_solve():
    ours = plain = 0
    for seed in range(3):
        truth, calls = backcross(seed, markers=100, wrong=0.01, missing=0.05, length=150)
        problem = pointplace.read(table_of_calls(calls))
        ours += pairs_reversed(truth, positions_of(mapped(problem), truth))
        solution = pointplace.solve(problem, "local-search:effort=0.05")
        x = np.array([solution.positions[f"m{i}"] for i in range(100)])
        plain += min(pairs_reversed(truth, x), pairs_reversed(truth, -x))
    assert ours < 0.8 * plain


def test_a_very_bad_marker_is_named_and_placed_where_it_belongs():
    wrong = np.full(60, 0.005)
    truth, _ = backcross(2, markers=60)
    bad = int(np.argmin(abs(truth - 40)))
    wrong[bad] = 0.2
    result = mapped(table_of_calls(backcross(2, markers=60, individuals=300, wrong=wrong)[1]))
    assert (
        list(result.model.doubtful) == [f"m{bad}"] and "calls are wrong" in result.model.doubtful[f"m{bad}"]
    )
    assert positions_of(result, truth)[bad] == pytest.approx(truth[bad] - truth.min(), abs=10)


@pytest.mark.parametrize(("interference", "function"), [(1, "haldane"), (2.6, "kosambi")])
def test_the_map_function_follows_the_interference(interference, function):
    truth, calls = backcross(0, markers=20, individuals=3000, interference=interference)
    result = mapped(table_of_calls(calls))
    assert result.model.settings["map_function"] == function
    assert np.ptp(positions_of(result)) == pytest.approx(np.ptp(truth), rel=0.05)


@pytest.mark.parametrize(("function", "length"), [("haldane", 25.54), ("kosambi", 21.18), ("none", 0.2)])
def test_the_users_map_function_is_used(function, length):
    pair = pd.DataFrame({"marker1": ["A"], "marker2": ["B"], "rf": [0.2], "lod": [20]})
    result = mapped(pair, map_function=function, bootstrap=20)
    assert max(result.solution.positions.values()) == pytest.approx(length, rel=1e-3)
    assert len(result.framework) == 2


def test_the_users_weights_are_used():
    problem = mapped(table_of_calls(backcross(0, markers=8)[1]), weights="unit").problem
    assert set(problem.weight) == {1}


@pytest.mark.parametrize(("kind", "fraction"), [("riself", 0.2 / 1.6), ("risib", 0.2 / 2.8), ("dh", 0.2)])
def test_cross_corrects_the_share_of_lines_that_differ(kind, fraction):
    """R/(2 − 2R) for selfed lines, and R/(4 − 6R) for sib-mated ones."""
    pairs = pd.DataFrame({"marker1": ["A", "A"], "marker2": ["B", "C"], "rf": [0.2, 0.68], "lod": [9, 0.1]})
    problem = pointplace.read(pairs, cross=kind, map_function="none")
    assert problem.distance == pytest.approx([fraction, 0.499999])


def test_inbred_lines_get_the_length_of_one_meiosis():
    rng = np.random.default_rng(0)
    truth = rng.uniform(0, 100, 30)
    pairs = table_of_calls(cross.selfed_lines(truth, 600, rng))
    assert np.ptp(positions_of(mapped(pairs, cross="riself"))) == pytest.approx(np.ptp(truth), rel=0.1)
    assert np.ptp(positions_of(mapped(pairs))) > 1.6 * np.ptp(truth)


def test_an_f2_gets_its_order_and_length():
    rng = np.random.default_rng(0)
    truth = rng.uniform(0, 100, 30)
    genotypes = (cross.gametes(truth, 400, rng) + cross.gametes(truth, 400, rng)) / 2
    x = positions_of(mapped(table(*cross.intercross_two_point(genotypes))), truth)
    assert pairs_reversed(truth, x) <= 2
    assert np.ptp(x) == pytest.approx(np.ptp(truth), rel=0.1)


@pytest.mark.parametrize("with_lods", [True, False])
@pytest.mark.parametrize("switched", [[3], [1, 4, 5, 9]])
def test_switched_alleles_are_named_by_read_and_switched_back_by_map(switched, with_lods, caplog):
    truth, calls = backcross(0, markers=12, length=50)
    spoilt = calls * np.where(np.isin(range(12), switched), -1, 1)[:, None]
    clean, pairs = (table_of_calls(each).iloc[:, : 3 + with_lods] for each in (calls, spoilt))
    with caplog.at_level(logging.WARNING, "pointplace"):
        result = mapped(pointplace.read(pairs))
    assert "switched" in caplog.text and all(f"'m{i}'" in caplog.text for i in switched)
    assert list(result.model.doubtful) == [f"m{i}" for i in switched]
    assert positions_of(result, truth) == pytest.approx(positions_of(mapped(clean), truth), abs=0.01)


def test_min_lod_alone_does_not_link_a_switched_marker():
    _, calls = backcross(0, markers=6, length=20)
    calls[2] *= -1
    solution = pointplace.solve(pointplace.read(table_of_calls(calls), min_lod=6))
    assert sorted(map(len, solution.components)) == [1, 5] and ("m2",) in solution.components


@pytest.mark.parametrize("with_lods", [True, False])
def test_a_whole_genome_is_grouped_with_no_flag(with_lods):
    chromosomes = [backcross(seed, markers=12, length=60)[1] for seed in range(4)]
    noise = np.random.default_rng(9).choice([-1.0, 1.0], (1, 200))
    result = mapped(table_of_calls(np.vstack([*chromosomes, noise])).iloc[:, : 3 + with_lods], bootstrap=1)
    homes = sorted(sorted({int(label[1:]) // 12 for label in group}) for group in result.solution.components)
    assert homes == [[0], [1], [2], [3], [4]]
    assert result.model.doubtful == {"m48": "linked to no marker"}
    assert ("LODs" in result.no_copies) != with_lods


def test_markers_of_which_none_are_linked_make_a_map_of_nothing():
    pairs = pd.DataFrame({"marker1": ["A", "A"], "marker2": ["B", "C"], "rf": [0.45, 0.5], "lod": [0.1, 0]})
    result = mapped(pairs, bootstrap=20)
    assert len(result.model.doubtful) == 3 and result.no_copies == "No two markers are linked."


def test_a_file_of_neighbours_alone_gives_their_chain():
    pairs = pd.DataFrame({"marker1": list("ABC"), "marker2": list("BCD"), "rf": 0.1, "lod": 20})
    result = mapped(pairs, bootstrap=20, map_function="haldane")
    assert len(result.solution.components) == 1
    assert result.problem.distance == pytest.approx([-50 * np.log(0.8)] * 3, rel=1e-3)


def test_the_order_of_the_rows_and_repeated_rows_do_not_change_the_map():
    truth, calls = backcross(4, markers=15, wrong=0.01)
    pairs = table_of_calls(calls)
    mirrored = pairs.rename(columns={"marker1": "marker2", "marker2": "marker1"})
    twice = pd.concat([pairs, mirrored]).sample(frac=1, random_state=0)
    assert positions_of(mapped(twice), truth) == pytest.approx(positions_of(mapped(pairs), truth), abs=0.05)


def test_pairs_of_very_unequal_worth_keep_their_lod_squared_weights():
    """Two markers in three are dominant, half of them in repulsion, where a pair tells next to nothing."""
    _, calls = backcross(0, markers=30, length=50)
    fraction, typed = cross.two_point(calls)
    phase = np.arange(30) % 3 - 1
    lod = typed * cross.lod_of_one(fraction) * np.where(np.outer(phase, phase) < 0, 0.03, 1)
    problem = pointplace.read(table(fraction, lod))
    result = mapped(problem, bootstrap=20)
    assert "differ greatly" in result.model.steps[-1] and result.model.settings["map_function"] == "haldane"
    assert result.solution.cost == pytest.approx(pointplace.solve(problem, "local-search").cost, rel=0.02)
    assert 2 < len(result.framework) < 30


def test_drop_leaves_a_marker_out_before_the_groups_are_formed():
    pairs = pd.DataFrame({"marker1": list("ABC"), "marker2": list("BCD"), "rf": 0.1, "lod": 20})
    assert sorted(map(sorted, mapped(pairs, drop="B").solution.components)) == [["A"], ["C", "D"]]


def test_the_record_makes_the_same_problem_again_and_a_bad_one_is_refused():
    given = pointplace.read(table_of_calls(backcross(0, markers=12, wrong=0.01)[1]))
    made = mapped(given).problem
    record = made.origin.model
    again = remake(pickle.loads(pickle.dumps(given)), record)
    assert np.array_equal(again.distance, made.distance) and np.array_equal(again.weight, made.weight)
    for key, bad in (
        ("draft", {"m0": 0}),
        ("map_function", [1]),
        ("wrong_calls", dict.fromkeys(given.labels, 2)),
    ):
        with pytest.raises(InputError, match="modelled"):
            remake(given, record | {"settings": record["settings"] | {key: bad}})


def test_a_power_is_refused():
    with pytest.raises(InputError, match="map function, not a power"):
        mapped(table_of_calls(backcross(0, markers=4)[1]), power=2)


def test_the_tetraploid_potato_is_not_folded(data):
    problem = pointplace.read(data / "linkage/potato_lgI.txt")
    ours, plain = mapped(problem).solution, pointplace.solve(problem, "local-search:effort=0.05")
    assert pointplace.error_against(ours, plain.positions).rank_correlation > 0.98


def barley(data, group):
    rows = pd.read_csv(data / f"truths/barley_{group}_calls.csv.gz")
    return np.array([[{"A": 1.0, "B": -1.0, "-": 0.0}[call] for call in row] for row in rows.calls])


def extra_crossovers(calls, rng):
    """Those that `map`'s order needs beyond those of the order given, as a share of them."""
    shuffled = rng.permutation(calls)
    ours = shuffled[np.argsort(positions_of(mapped(table_of_calls(shuffled), max_rf=0.45)))]
    needed = [sum(np.count_nonzero(np.diff(each[each != 0])) for each in order.T) for order in (ours, calls)]
    return needed[0] / needed[1] - 1


def test_barley_needs_no_more_crossovers_than_its_published_order(data):
    assert extra_crossovers(barley(data, "L6"), np.random.default_rng(0)) <= 0.01


@pytest.mark.parametrize(("seed", "markers"), [(5, 140), (2, 60), (7, 60)])
def test_neither_a_wide_gap_nor_a_selectively_typed_marker_folds_the_map(data, seed, markers):
    """This group has gaps of 25 cM beside dense markers, and a marker that lacks its recombinants' calls."""
    calls, rng = barley(data, "L6"), np.random.default_rng(seed)
    most_missing = np.argsort(-(calls == 0).sum(axis=1))[:8]
    kept = np.unique(np.append(rng.choice(len(calls), markers, replace=False), most_missing))
    assert extra_crossovers(calls[kept], rng) <= 0.015
