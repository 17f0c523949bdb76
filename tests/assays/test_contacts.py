import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import kendalltau

from pointplace import InputError, Run, make_map, read
from pointplace.assays.chains import Counts, chain_distances
from pointplace.assays.choice import assay_of, best_model, remake
from pointplace.assays.trial import trial_map
from pointplace.instances import polymer


def shuffled(matrix):
    """The problem, and the true place of each of its bins."""
    truth = np.random.default_rng(0).permutation(len(matrix))
    return read(matrix[np.ix_(truth, truth)], similarity="counts"), truth


def tau(problem, truth):
    return abs(kendalltau(trial_map(problem, Run()), truth).statistic)


def falling(n):
    """Counts of 1000 over the separation, with no noise."""
    apart = np.abs(np.arange(n)[:, None] - np.arange(n))
    return np.round(1000 / np.maximum(apart, 1)) * (apart > 0)


def test_compartments_fold_the_plain_distances_but_not_the_chains():
    problem, truth = shuffled(polymer.contacts(80, 3, depth=500, compartments=0.7))
    model = best_model(problem, Run())
    assert tau(problem, truth) < 0.9 and tau(model.problem, truth) > 0.98
    assert np.ptp(trial_map(model.problem, Run())) == pytest.approx(100, rel=0.02)
    assert model.warnings == ()


def test_uneven_points_are_not_balanced():
    """Close points have many contacts because they are close, and balancing would take that for coverage."""
    x = np.cumsum(np.random.default_rng(1).exponential(size=40) + 0.05)
    problem, truth = shuffled(np.round(200 / (np.abs(x[:, None] - x) + np.eye(40))) * (1 - np.eye(40)))
    model = best_model(problem, Run())
    assert not model.settings["balanced"] and tau(model.problem, truth) > 0.98


def test_the_stray_reads_of_a_poorly_covered_bin_are_no_short_cut():
    """Bin 20 has three reads, which a normalisation has made as strong as any. Two are at the far ends."""
    counts = polymer.contacts(40, 0, depth=60, bias=0)
    counts[20] = counts[:, 20] = 0
    counts[20, [0, 21, 39]] = counts[[0, 21, 39], 20] = 1
    factor = np.where(np.arange(40) == 20, 50, 1) * 0.37
    problem, truth = shuffled(counts * np.outer(factor, factor))
    model = best_model(problem, Run())
    x = trial_map(model.problem, Run())
    assert abs(kendalltau(x[truth != 20], truth[truth != 20]).statistic) > 0.97
    assert problem.labels[np.argmax(truth == 20)] in model.doubtful


def test_a_chain_adds_its_links():
    """In a ring of six equal contacts, every link is a median step, so opposite bins are 3 apart."""
    a, b = np.array([0, 1, 2, 3, 4, 0, 0]), np.array([1, 2, 3, 4, 5, 5, 3])
    distance, weight = chain_distances(Counts(6, a, b, np.array([1] * 6 + [1e-9]), None), 2, False)
    assert distance == pytest.approx([1] * 6 + [3])
    assert weight == pytest.approx([1] * 6 + [1 / 3])


def test_a_circular_chromosome_gets_a_warning_and_no_large_framework():
    apart = np.abs(np.arange(30)[:, None] - np.arange(30))
    rate = np.triu(200 / np.maximum(np.minimum(apart, 30 - apart), 1), 1)
    counts = np.random.default_rng(0).poisson(rate).astype(float)
    result = make_map(shuffled(counts + counts.T)[0], "local-search:effort=0.1", bootstrap=20, threads=1)
    assert any("order is doubtful" in warning for warning in result.warnings)
    assert len(result.framework) < 10


@pytest.mark.parametrize("factor", [1, 0.0137], ids=["counts", "normalised with no zero"])
def test_copies_vary_and_a_clean_order_is_sure(factor):
    problem, truth = shuffled(falling(12) * factor)
    result = make_map(problem, "local-search:effort=0.1", bootstrap=20, threads=1)
    places = [truth[problem.labels.index(label)] for label in result.framework]
    assert len(places) >= 4 and places in (sorted(places), sorted(places)[::-1])
    assert result.bootstrap.method == "counts" and result.warnings == []
    assert np.diff(sorted(result.solution.positions.values())) == pytest.approx([100 / 11] * 11, rel=0.4)
    assert all(low < high for low, high in result.bootstrap.intervals.values())


def test_the_map_does_not_depend_on_the_exponent_of_the_reader_or_on_pairs_listed_twice(tmp_path):
    matrix = falling(9)
    rows = [f"{i + 1},{j + 1},{matrix[i, j]:g}\n" for i in range(9) for j in range(9) if i != j]
    (tmp_path / "pairs.csv").write_text("a,b,count\n" + "".join(rows))
    one = best_model(read(matrix, similarity="counts"), Run(), 6).problem
    other = best_model(read(tmp_path / "pairs.csv", similarity="counts:1"), Run(), 2).problem
    assert one.distance == pytest.approx(other.distance)


def test_chromosomes_that_never_meet_and_an_empty_bin_are_groups():
    matrix = np.zeros((17, 17))
    matrix[:8, :8] = matrix[8:16, 8:16] = falling(8)
    result = make_map(read(matrix, similarity="counts"), "local-search:effort=0.1", bootstrap=2, threads=1)
    assert sorted(map(len, result.solution.components)) == [1, 8, 8]
    assert list(result.model.doubtful) == ["16"]


def test_few_reads_get_a_warning():
    assert "only 6 reads" in best_model(shuffled(np.round(falling(8) * 0.006))[0], Run()).warnings[0]


def test_with_no_time_there_is_still_a_model():
    problem, truth = shuffled(falling(10))
    assert tau(best_model(problem, Run(time_limit=0)).problem, truth) == pytest.approx(1)


def test_the_record_makes_the_same_problem_and_a_damaged_one_is_refused():
    problem = shuffled(polymer.contacts(20, 0))[0]
    made = best_model(problem, Run()).problem
    record = json.loads(json.dumps(made.origin.model))
    assert np.array_equal(remake(problem, record).distance, made.distance)
    for damage in ({"power": "6"}, {"scale": 0}, {"balanced": None}, {"power": 1e9}):
        with pytest.raises(InputError):
            remake(problem, record | {"settings": record["settings"] | damage})


def test_changed_rows_are_no_longer_contacts():
    problem = shuffled(falling(6))[0]
    assert assay_of(problem).name == "contacts"
    for changed in (problem.with_power(2), replace(problem, distance=problem.distance[::-1])):
        assert assay_of(changed).problem() is changed


@pytest.mark.parametrize("name", ["imr90_chrX", "npc_chr14", "gm_chr1"])
def test_real_contacts_come_out_in_the_genomes_order(data, name):
    matrix = np.genfromtxt(data / f"truths/contacts_{name}.csv.gz", delimiter=",", skip_header=1)[:, 1:]
    problem, truth = shuffled(matrix)
    assert tau(best_model(problem, Run()).problem, truth) >= 0.97
