import json
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import kendalltau

from pointplace import InputError, Problem, Run, bootstrap, make_map, solve
from pointplace.assays.choice import assay_of, best_model, remake
from pointplace.assays.fish import Fish
from pointplace.assays.offsets import fit_offsets
from pointplace.assays.power import Transform
from pointplace.assays.traces import Chromosome, Traces
from pointplace.assays.trial import trial_map
from pointplace.instances import polymer

QUICK = {"solver": "local-search:effort=0.1", "threads": 1}


def problem_of(spots, weighted=True):
    """The labels are the loci's true places."""
    labels = tuple(map(str, range(spots.shape[1])))
    return Fish(Traces(labels, (Chromosome(np.arange(len(labels)), spots),)), weighted, "nm").problem()


def in_order(labels):
    places = list(map(int, labels))
    return places in (sorted(places), sorted(places)[::-1])


def test_the_simulated_mean_squares_follow_their_power_law():
    """Three axes of 100 nm, times the square root of the separation."""
    problem = problem_of(polymer.traces(6, 20_000, 0, blur=0)[0])
    assert problem.distance == pytest.approx(3e4 * np.sqrt(problem.b - problem.a), rel=0.03)


@pytest.mark.parametrize("weighted", [True, False])
def test_the_map_is_readable_even_and_sure(weighted):
    problem = problem_of(polymer.traces(15, 2000, 0, blur=0)[0], weighted)
    result = make_map(problem, bootstrap=20, **QUICK)
    assert (result.model.settings["power"], result.solution.power, result.problem.origin.unit) == (2, 1, "")
    assert sorted(result.solution.positions.values()) == pytest.approx(np.linspace(0, 100, 15), abs=4)
    assert len(result.framework) >= 13 and in_order(result.framework)
    assert result.warnings == [] and result.model.doubtful == {}


def test_offsets_that_were_added_to_a_line_are_found():
    x, offsets = np.arange(15.0), np.zeros(15)
    offsets[[5, 9]] = 0.8, 0.4
    a, b = np.triu_indices(15, 1)
    problem = Problem(tuple(map(str, x)), a, b, x[b] - x[a] + offsets[a] + offsets[b], np.ones(len(a)))
    assert fit_offsets(problem, Transform(1, 1), x) == pytest.approx(offsets, abs=0.08)


def test_a_blurred_probe_is_named_and_put_in_its_place():
    spots = polymer.traces(20, 500, 0, blur=0)[0]
    spots[:, 8] += np.random.default_rng(0).normal(0, 130, spots[:, 8].shape)
    spots[:, 15, 60:] = np.nan
    problem = problem_of(spots)
    model = best_model(problem, Run())
    assert "blurred" in model.doubtful["8"] and "cells" in model.doubtful["15"] and len(model.doubtful) == 2
    taus = [
        abs(kendalltau(trial_map(own, Run()), range(20)).statistic)
        for own in (model.problem, problem.with_power(model.settings["power"]))
    ]
    assert taus[0] > taus[1] and taus[0] > 0.97


def test_a_loop_that_every_cell_has_is_not_called_sure():
    """The last five loci are pulled half way to the first. Drawing traces again keeps that loop."""
    spots = polymer.traces(16, 1500, 1, blur=0, missing=0)[0]
    spots[:, 11:] = 0.35 * spots[:, 11:] + 0.65 * spots[:, :1]
    problem = problem_of(spots)
    result = make_map(problem, bootstrap=40, **QUICK)
    by_traces = bootstrap(
        problem, solve(problem, power=result.model.settings["power"], **QUICK), 40, threads=1
    )
    assert not in_order(by_traces.framework)
    assert in_order(result.framework)
    assert "what a line cannot fit" in result.bootstrap.description


def test_too_few_cells_cannot_be_drawn_again():
    result = make_map(problem_of(polymer.traces(6, 2, 0, missing=0)[0]), **QUICK)
    assert result.bootstrap is None and "fewer than 5 cells" in result.no_copies


def test_leaving_a_locus_out_is_as_if_it_had_not_been_imaged():
    spots = polymer.traces(6, 30, 0)[0]
    left = assay_of(problem_of(spots)).without(["2"]).problem()
    assert left.labels == ("0", "1", "3", "4", "5")
    assert left.distance == pytest.approx(problem_of(np.delete(spots, 2, axis=1)).distance)


def test_the_record_makes_the_same_problem_and_a_damaged_one_is_refused():
    problem = problem_of(polymer.traces(12, 50, 0)[0])
    made = best_model(problem, Run()).problem
    record = json.loads(json.dumps(made.origin.model))
    again = remake(problem, record)
    assert np.array_equal(again.distance, made.distance) and np.array_equal(again.weight, made.weight)
    for damage in (
        {"power": -1},
        {"scale": None},
        {"offsets": [1]},
        {"offsets": {"0": "x"}},
        {"scale": 1e-300},
    ):
        with pytest.raises(InputError):
            remake(problem, record | {"settings": record["settings"] | damage})


def test_changed_rows_are_neither_modelled_nor_drawn_from_the_old_traces():
    problem = problem_of(polymer.traces(6, 30, 0)[0])
    changed = replace(problem, distance=problem.distance * 2)
    assert assay_of(problem.with_power(2)).name == assay_of(changed).name == "distances"
    assert bootstrap(changed, solve(changed, **QUICK), 2, threads=1).method == "variance"


def test_problems_pickled_by_the_first_release_are_still_fish():
    sample = Path(__file__).parents[1] / "model/samples/problems-of-first-release.pickle"
    assert [assay_of(problem).name for problem in pickle.loads(sample.read_bytes())] == [
        "distances",
        "fish",
        "fish",
    ]
