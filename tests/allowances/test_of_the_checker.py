"""Each of the checker's allowances for rounding, against exact arithmetic and with no tolerance.

One allowance often hides the lack of another, so most tests arrange that the others are 0.
"""

from fractions import Fraction
from itertools import combinations, permutations, product

import numpy as np
import pytest
import rational_checker
from fractions_reference import edge, exactly, inverse_of
from proofs import established

from pointplace import checker


class Hints(checker.Certificate):
    """A file without limits, in whose steps a hint is the array itself."""

    def __init__(self):
        self.most_bytes = self.operations_left = np.inf

    def stored(self, where, shape):
        return np.asarray(where).reshape(shape)


def part_of(n, d=(), w=()):
    """The first pairs of n points are measured."""
    a, b = np.array(list(combinations(range(n), 2)))[: len(d)].T
    return checker.Part(Hints(), n, a, b, np.array(d), np.array(w))


def problem_of(d, w):
    """Two points."""
    return checker.Problem(["A", "B"], np.zeros(len(d), int), np.ones(len(d), int), np.array(d), np.array(w))


RANDOM = [np.random.default_rng(seed).random(12) for seed in range(20)]


def test_a_cost_is_rounded_up():
    cases = [(problem_of(r[:3], r[3:6]), r[6:8]) for r in RANDOM]
    cases.append((problem_of([1e9], [1.0]), np.array([1e9, -1e-9])))  # The difference loses the residual.
    cases.append((problem_of([0.0], [1.0]), np.array([0, 1e-170])))  # The square underflows.
    for problem, x in cases:
        exact = exactly(problem.w) @ (abs(Fraction(x[0]) - Fraction(x[1])) - exactly(problem.d)) ** 2
        assert checker.cost_of(problem, checker.residuals_of(problem, x)) >= exact


def contents_of(d, w, x=(0.0, 1.0), parts=()):
    own = {
        "a": np.zeros(len(d), int),
        "b": np.ones(len(d), int),
        "distance": np.array(d),
        "weight": np.array(w),
    }
    claims = {"cost": 0.0, "lower_bound": 0.0, "gap": 1e-6, "status": "feasible", "power": 1.0}
    header = {"format": checker.FORMAT, "version": 2, "labels": ["A", "B"], "parts": list(parts)}
    return own | claims | header | {"positions": np.array(x)}


def test_the_last_placement_that_passes_as_an_exact_fit_is_one():
    file = Hints()
    for r in RANDOM:
        problem = problem_of([1 + r[0]], [1.0])

        def passes(left, problem=problem):
            file.arrays = {"positions": np.array([left, problem.d[0]])}
            file.header = contents_of([], []) | {"cost": left**2}
            return checker.check(file, problem, 0.0).status == "exact_fit"

        assert Fraction(edge(passes, 1e-9, 1e-7)) * 10**8 <= problem.d[0]


@pytest.mark.parametrize("spread", [1, 1e-15])
def test_merging_bounds_the_error_of_the_mean_and_rounds_the_scatter_down(spread):
    for r in RANDOM:
        problem = problem_of(1 + spread * r[:4], r[4:8])
        d, w = exactly(problem.d), exactly(problem.w)
        mean = w @ d / w.sum()
        merged = checker.merge(problem, checker.gamma(8))
        assert merged.scatter <= w @ (d - mean) ** 2
        assert merged.drift >= w.sum() * (Fraction(merged.d[0]) - mean) ** 2


def test_a_scatter_that_underflows_is_not_rounded_up():
    for r in RANDOM:
        problem = problem_of([0.0, 1e-125], [1.0, 1e-70 * r[0]])
        d, w = exactly(problem.d), exactly(problem.w)
        assert checker.merge(problem, checker.gamma(4)).scatter <= w @ (d - w @ d / w.sum()) ** 2


@pytest.mark.parametrize(("spread", "residual"), [(0, 0.3), (1, 0.3), (1e-15, 1e-14)])
def test_the_whole_bound_allows_for_the_merged_weight_and_mean(monkeypatch, spread, residual):
    """The part's bound is the merged pair's exact cost at one length. The whole must not pass that."""
    pair = {"points": np.arange(2), "pairs": np.arange(2), "units": [0, 0]}
    length = 1 + Fraction(residual)

    def exact_bound(part, *_):
        bound = Fraction(part.w[0]) * (length - Fraction(part.d[0])) ** 2
        return float(bound) if float(bound) <= bound else np.nextafter(float(bound), 0)

    monkeypatch.setattr(checker, "part_bound", exact_bound)
    for r in RANDOM:
        d, w = 1 + spread * r[:6], r[6:]
        assert 0 < established(contents_of(d, w, parts=[pair])) <= exactly(w) @ (length - exactly(d)) ** 2


def test_the_whole_bound_allows_for_an_error_of_gamma_at_each_of_its_stages(monkeypatch):
    """No input shows the lack of just one, so γ is made 1/4 here, and each stage is given a 1."""
    monkeypatch.setattr(checker, "gamma", lambda _: 0.25)
    monkeypatch.setattr(checker, "part_bound", lambda *_: 1.0)
    pair = {"points": np.arange(2), "pairs": np.arange(2), "units": [0, 0]}
    assert 0 < established(contents_of([1.0], [1.0], parts=[pair])) <= 0.75 * 0.75
    # The two deviations are 1 and −1, so their sum may be off by 1/2, and the drift is that squared over 2.
    assert checker.merge(problem_of([1.0, 3.0], [1.0, 1.0]), 0.25).drift >= 0.125 * 1.25**2


ORDER = np.sign(np.arange(3) - np.arange(3)[:, None]) + np.eye(3, dtype=int)
NO_PAIRS = np.empty((0, 2), int)


@pytest.mark.parametrize(("size", "centre"), [(1, 1), (1, 1e9), (1e-164, 1)])
def test_forces(size, centre):
    """Far from the fit, the terms cancel; a tiny force's square underflows."""
    for r in RANDOM:
        part, f = (
            part_of(3, r[:3] if size == 1 else [0.0] * 3, r[3:6]),
            2.0 ** np.floor(np.log2(size)) * np.array([1, -1, 1]),
        )
        step = {"centre": centre * r[6:9] * (size == 1), "forces": f}
        exact = -2 * exactly(f) @ exactly(part.d) - exactly(f) ** 2 @ (1 / exactly(part.w))
        assert checker.forces(part, step, ORDER, NO_PAIRS)[0] <= exact


def test_the_differences_of_a_centre_are_exact():
    for r in RANDOM:
        x = part_of(3).centre({"centre": r[:3] * [1, 1e-9, -1]})
        assert all(Fraction(p - q) == Fraction(p) - Fraction(q) for p, q in combinations(x, 2))


def lifted_step(r, n=3):
    """Every pair of three points is open. There is a triple, and cuts of three and of seven terms."""
    step = {"pairs": np.array(list(combinations(range(n), 2))), "centre": r[:3], "scale": float(r[3])}
    step |= {"triples": np.arange(3), "lambdas": r[4:5], "diagonal": 10 + r[5:8]}
    step |= {
        "cuts": np.array([2, 3, 1, 2, 2, -3, 6, 6, 6, 1]),
        "cut_sizes": np.array([3, 7]),
        "kappas": r[8:10] * [1e-7, 0.1],
    }
    return step | dict.fromkeys(("reason_for", "between", "far", "times"), np.empty(0, int))


def test_the_constraints_are_expanded_exactly():
    """On the order 0, 1, 2 the triple has v = 1. So has each cut if it is made of that triple's terms."""
    for r in RANDOM:
        step = lifted_step(r) | {"cuts": np.array([2, 6, 7, 2, 6, 7, 1, -1, 2, -2])}
        signs = checker.Signs(step["pairs"], np.eye(3, dtype=int))
        found = checker.Constraints(part_of(3), step, signs)
        products = found.products(np.arange(3), None) * (1 - np.eye(3))
        assert Fraction(found.constant) + 2 * exactly(found.linear).sum() + exactly(products).sum() == 0
        multipliers = np.append(found.triples.multipliers(step["lambdas"]), found.cuts.multipliers)
        assert found.constant == -2 * exactly(multipliers).sum()


@pytest.mark.parametrize("known", [[], [(0, 1)], [(0, 1), (1, 2), (0, 2), (4, 3)]])
def test_the_triples_add_exactly_0_on_every_order(known):
    """With triples that repeat, or name a point twice, and with the products in stars or in the whole."""
    rng, sign = np.random.default_rng(0), np.eye(5, dtype=int)
    for i, j in known:
        sign[i, j], sign[j, i] = 1, -1
    pairs = rng.permuted(np.argwhere(np.triu(sign == 0)), axis=1)
    triples = np.array([row for row in product(range(5), repeat=3) if row[0] != row[1]] * 2)
    step = {"scale": 0.3, "triples": triples, "lambdas": rng.normal(size=len(triples))}
    step |= dict.fromkeys(("cuts", "cut_sizes", "kappas"), np.empty(0, int))
    signs = checker.Signs(pairs, sign)
    whole, stars = [(np.arange(len(pairs)), None)], [(signs.star(point), point) for point in range(5)]
    for blocks, form in ((whole, {}), (stars, {"transfers": None})):
        found = checker.Constraints(part_of(5), step | form, signs)
        assert found.constant and found.linear.any() == bool(known)
        products = [(own, found.products(own, point) * (1 - np.eye(len(own)))) for own, point in blocks]
        for x in map(np.array, permutations(range(5))):
            if all(x[i] < x[j] for i, j in known):
                t = np.sign(x[pairs[:, 1]] - x[pairs[:, 0]])
                quadratic = sum(t[own] @ matrix @ t[own] for own, matrix in products)
                assert found.constant + 2 * found.linear @ t + quadratic == 0


def minimum_of(matrix, mass):
    quadratic = checker.Quadratic(np.array(matrix, float), np.array(mass, float))
    return checker.Minimum(part_of(len(matrix)), quadratic, len(matrix))


def test_no_matrix_passes_as_definite_that_is_not():
    def matrix(r, last):
        return [[r[0], r[1], 0], [r[1], last, 0], [0, 0, 0]]

    def passes(r, last):
        try:
            return bool(minimum_of(matrix(r, last), [r[0], last, 0]))
        except checker.Failed:
            return False

    for r in RANDOM:
        last = edge(lambda own, r=r: passes(r, own), 1e6, 0.0)
        assert inverse_of(exactly(matrix(r, last))[:2, :2]) is not None


def test_kappa_covers_the_eleven_units_of_error_that_the_checker_counts():
    """One unit is n·γ·Σ mass·z². Here the last entry is too high by all of them, and so is the diagonal."""
    for n, terms in ((2, 2), (50, 1000)):
        units = 11 * n * Fraction(terms + n, 2**53)
        matrix = np.diag(np.full(n, float(1 + units)))
        found = checker.Minimum(part_of(n), checker.Quadratic(matrix, np.ones(n)), terms)
        assert found.value <= 1 and found.lower.max() <= 1


def test_the_rounding_that_no_mass_covers():
    """A is 1 and has no mass, so R, ω and p are exact. What is left is the last few operations."""
    for r in RANDOM:
        found = minimum_of([[1, r[0]], [0, 0]], [0, 0])
        assert found.value <= -(Fraction(r[0]) ** 2)
        # In the first form, the excess cancels. In the second, it is all pᵀω.
        for form in ([r[1], r[1] * r[0] * (1 + 1e-9)], [-r[1], 0]):
            excess = Fraction(form[1]) - Fraction(form[0]) * Fraction(r[0])
            exact = excess**2 / (Fraction(form[0]) ** 2 + Fraction(r[2]))
            assert 0 < found.reduced_costs(np.array(form)[:, None], r[2:3])[0] <= exact


def test_underflow_in_a_quadratic():
    """An entry may be off by 1e-180, and no less may prove anything."""
    assert minimum_of([[1, 1e-170], [0, 0]], [0, 0]).value <= -(Fraction(1e-170) ** 2)
    with pytest.raises(checker.Failed):
        minimum_of([[1e-180, 0], [0, 0]], [0, 0])
    found = minimum_of([[1, 0], [0, 0]], [0, 0])
    assert found.reduced_costs(np.array([[0.0], [1e-100]]), np.zeros(1))[0] == 0
    assert (
        found.reduced_costs(np.array([[1e-170], [1e-20]]), np.zeros(1))[0]
        <= Fraction(1e-20) ** 2 / Fraction(1e-170) ** 2
    )


def test_the_mass_of_springs_covers_their_rounding_where_they_cancel():
    for r in RANDOM:
        part = part_of(3, r[:3], r[3:6])
        quadratic, exact = checker.no_quadratic(part), exactly(np.zeros((3, 3)))
        for stiffness in (part.w, -part.w * (1 + 1e-15)):
            checker.add_springs(quadratic, part, stiffness, part.d)
            for a, b, k, offset in zip(part.a, part.b, exactly(stiffness), exactly(part.d), strict=True):
                g = np.append(exactly(np.eye(3)[b] - np.eye(3)[a])[:2], offset)
                exact += k * np.outer(g, g)
        assert (abs(exactly(quadratic.matrix) - exact).diagonal() <= checker.gamma(6) * quadratic.mass).all()


def test_the_mass_of_a_block_covers_its_factorisation_and_what_it_takes_off_h():
    kappa = checker.allowance(2, 5)
    for r, pull in product(RANDOM, (0, 1)):
        s_matrix = np.outer(r[:3], r[:3]) + np.diag(1 + r[3:6])
        b_matrix = np.column_stack([pull * r[6:9], np.zeros(3)])
        part, reversals = part_of(2), checker.Reversals(np.zeros((2, 0)), np.zeros(0))
        lower, quadratic = checker.factorise(part.file, s_matrix.copy()), checker.no_quadratic(part)
        checker.eliminate(part, s_matrix.copy(), b_matrix, np.zeros((3, 0)), quadratic, reversals)
        assert abs(exactly(lower) @ exactly(lower).T - exactly(s_matrix)).sum() <= kappa * quadratic.mass[-1]
        taken = exactly(b_matrix[:, 0]) @ inverse_of(exactly(s_matrix)) @ exactly(b_matrix[:, 0])
        assert abs(Fraction(quadratic.matrix[0, 0]) + taken) <= kappa * quadratic.mass[0]


def test_the_mass_of_a_lifted_step_holds_each_constant_and_linear_term(monkeypatch):
    """The blocks' mass would hide their lack, so the blocks add none here."""
    masses = []

    class Recorded(checker.Minimum):
        def __init__(self, part, quadratic, terms):
            masses.append(quadratic.mass[-1])
            self.value = 0.0

    monkeypatch.setattr(checker, "eliminate", lambda *_: None)
    monkeypatch.setattr(checker, "Minimum", Recorded)
    part, nothing = part_of(3, [1.0, 2, 3], [1.0, 1, 1]), np.eye(3, dtype=int)
    step = lifted_step(np.zeros(12)) | {"scale": 1, "kappas": np.array([1.0, 0])}
    checker.lifted(part, step, nothing, NO_PAIRS)
    # Σ w·d² is 14 and the diagonal sums to 30. The cut is 1 − (t₀ + t₁ + 1)² = −2 − 2·t₀ − 2·t₁ − 2·t₀·t₁.
    assert masses == [14 + 30 + 2 + 4]


class ExactHints(rational_checker.Certificate):
    """As `Hints`, for the second checker."""

    def __init__(self):
        pass

    def hint(self, owner, key, length, pools):
        return np.ravel(owner[key]).tolist()


def step_in_groups(n, groups, rng, in_stars=False):
    """Only the pairs inside a group are measured and have variables, so S is block diagonal."""
    pairs = np.array([pair for group in groups for pair in combinations(group, 2)])
    triples = np.array([triple for group in groups for triple in combinations(group, 3)])
    part = checker.Part(Hints(), n, *pairs.T, rng.random(len(pairs)), 1 + rng.random(len(pairs)))
    cuts = np.array([[1 + n * group[0] + other for other in group[1:4]] for group in groups])
    step = {"pairs": pairs, "centre": rng.random(n), "scale": 0.1, "triples": triples, "cuts": cuts.ravel()}
    step |= {"lambdas": rng.normal(size=len(triples)), "cut_sizes": np.full(len(cuts), 3)}
    step |= {"kappas": rng.random(len(cuts)), "diagonal": 20 + rng.random((len(pairs), 1 + in_stars))}
    step |= {
        "reason_for": np.array([0]),
        "between": np.array([2]),
        "far": np.array([0]),
        "times": np.array([3]),
    }
    return part, step | ({"transfers": np.zeros((len(pairs), n))} if in_stars else {})


def test_a_block_diagonal_step_has_the_bound_of_its_one_block(monkeypatch):
    """Three groups of 15 points share one point each with the next, so there are three blocks of 105."""
    part, step = step_in_groups(43, [range(15), range(14, 29), range(28, 43)], np.random.default_rng(0))
    fixed = np.array([[13, 15], [15, 13]])  # Their reasons have a variable in each of two blocks.
    step |= {"reason_for": [0, 1], "between": [14, 14], "far": [0, 0], "times": [3, 3]}
    sizes, eliminate = [], checker.eliminate
    monkeypatch.setattr(checker, "eliminate", lambda *own: (sizes.append(len(own[1])), eliminate(*own)))
    apart = checker.lifted(part, step, np.eye(43, dtype=int), fixed)
    monkeypatch.setattr(checker.Constraints, "components", lambda _: np.zeros(315, int))
    together = checker.lifted(part, step, np.eye(43, dtype=int), fixed)
    assert sizes == [105, 105, 105, 315] and apart[1].max() > 0
    assert np.append(*apart) == pytest.approx(np.append(*together), rel=1e-7)
    # A division that cuts through a product is noticed, also where there are only triples.
    monkeypatch.setattr(checker.Constraints, "components", lambda _: np.arange(315) // 110)
    step |= dict.fromkeys(("cuts", "cut_sizes", "kappas"), np.empty(0, int))
    with pytest.raises(checker.Failed, match="a product lies in no"):
        checker.lifted(part, step, np.eye(43, dtype=int), fixed)


@pytest.mark.parametrize("in_stars", [False, True])
@pytest.mark.parametrize("user", ["nothing", "distance 0", "measurement", "triple", "cut", "reason"])
def test_an_open_pair_may_be_left_out_unless_its_sign_is_needed(user, in_stars):
    """The pair (0, 6) is left out. The second checker must agree, and give the same value."""
    part, step = step_in_groups(7, [range(4), range(3, 7)], np.random.default_rng(0), in_stars)
    if user in ("distance 0", "measurement"):
        more = 0, 6, float(user == "measurement"), 1.0
        part = checker.Part(part.file, 7, *map(np.append, part[2:], more))
    step["triples"][0, 2] = 6 if user == "triple" else 2
    step["cuts"][0] = 1 + (6 if user == "cut" else 1)
    step["between"][0] = 6 if user == "reason" else 2

    def ours():
        return checker.lifted(part, step, np.eye(7, dtype=int), np.array([[0, 1]]))[0]

    def theirs():
        rows = list(zip(part.a.tolist(), part.b.tolist(), exactly(part.d), exactly(part.w), strict=True))
        node, centre = rational_checker.Node(frozenset(), 0), list(exactly(step["centre"]))
        return rational_checker.lifted_bound(ExactHints(), step, rows, node, centre, [(0, 1)])[0]

    if user in ("nothing", "distance 0"):
        assert theirs() - 1e-6 < ours() <= theirs()
        return
    with pytest.raises(checker.Failed, match="has no variable"):
        ours()
    with pytest.raises(rational_checker.Rejected, match="left out"):
        theirs()
