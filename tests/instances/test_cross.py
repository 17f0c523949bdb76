import numpy as np
import pytest

from pointplace.instances import cross

POSITIONS = np.array([30.0, 0.0, 10.0])
HALDANE = (1 - np.exp(-np.array([10, 30]) / 50)) / 2


def fractions(alleles):
    return cross.two_point(alleles)[0][1, [2, 0]]


def test_gametes_follow_haldanes_function_without_interference():
    found = fractions(cross.gametes(POSITIONS, 60_000, np.random.default_rng(0)))
    assert found == pytest.approx(HALDANE, abs=0.005)


def test_a_shape_of_2_6_is_near_kosambis_function():
    found = fractions(cross.gametes(POSITIONS, 60_000, np.random.default_rng(0), 2.6))
    assert cross.kosambi(found) == pytest.approx([10, 30], rel=0.03)


def test_selfed_lines_differ_as_haldane_and_waddington_found():
    found = fractions(cross.selfed_lines(POSITIONS, 15_000, np.random.default_rng(0)))
    assert found == pytest.approx(2 * HALDANE / (1 + 2 * HALDANE), abs=0.01)


def test_two_point_counts_only_individuals_with_both_calls():
    fraction, typed = cross.two_point(np.array([[1, 1, -1, 0, 1], [1, -1, -1, 1, 0.0]]))
    assert (fraction[0, 1], typed[0, 1]) == (pytest.approx(1 / 3), 3)


def test_an_f2s_estimate_has_the_greatest_likelihood():
    """The likelihood is summed here over the 16 pairs of gametes, on a grid of fractions."""
    rng = np.random.default_rng(0)
    genotypes = (cross.gametes(POSITIONS[:2], 80, rng) + cross.gametes(POSITIONS[:2], 80, rng)) / 2
    grid = np.linspace(0.001, 0.5, 500)
    gametes = {(i, j): (1 - grid if i == j else grid) / 2 for i in (-1, 1) for j in (-1, 1)}
    chance = {}
    for (i, j), p in gametes.items():
        for (k, m), q in gametes.items():
            chance[(i + k) / 2, (j + m) / 2] = chance.get(((i + k) / 2, (j + m) / 2), 0) + p * q
    likelihood = sum(np.log10(chance[tuple(pair)]) for pair in genotypes.T)
    fraction, lod = cross.intercross_two_point(genotypes)
    assert fraction[0, 1] == pytest.approx(grid[likelihood.argmax()], abs=0.001)
    assert lod[0, 1] == pytest.approx(likelihood.max() - likelihood[-1], abs=0.001)
