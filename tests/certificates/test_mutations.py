"""However a certificate is changed, the checker derives no bound above the optimum of the problem in it.

Nor does it differ from a second checker, which works in rationals and was written from the manual alone.
"""

from copy import deepcopy
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
import rational_checker
from proofs import BOUNDS, established, opened, pieces_from, saved, steps_of, without_claims, write

from pointplace import checker
from pointplace.harness.checking.reference import least_cost, optimum
from pointplace.instances.awkward import sized_block
from pointplace.instances.uniform import uniform


def any_of(rng, items):
    return items[rng.integers(len(items))] if len(items) else None


def drop_a_branch(c, rng):
    steps = c["parts"][0]["trees"][-1]["steps"]
    first = rng.integers(len(steps))
    last = next(k for k in range(first, len(steps)) if steps[k]["rule"] == "end")
    steps[first : last + 1] = [{"rule": "end"}] * int(rng.integers(2))


def drop_a_step(c, rng):
    steps = c["parts"][0]["trees"][-1]["steps"]
    del steps[rng.integers(len(steps))]


def flip_a_sign(c, rng):
    if step := any_of(rng, [s for s in steps_of(c) if len(s.get("fixed", s.get("pair", ())))]):
        pair = any_of(rng, step.get("fixed", step.get("pair")).reshape(-1, 2))
        pair[:] = pair[::-1].copy()


def fix_against_the_rest(c, rng):
    """Both ways round, so that the node is empty and only the prices of the reversals hold the bound."""
    steps = c["parts"][0]["trees"][-1]["steps"]
    if step := next((s for s in steps if "fixed" in s), None):
        pair = rng.permutation(len(c["labels"]))[:2]
        step["fixed"] = np.concatenate([step["fixed"], pair, pair[::-1]])
        cut = next(k for k, s in enumerate(steps) if s is step)
        steps[cut + 1 :] = [{"rule": "end"}]


def alter_a_hint(c, rng):
    hints = [own for s in steps_of(c) for own in s.values() if isinstance(own, np.ndarray) and own.size]
    array = any_of(rng, hints)
    where = slice(None) if rng.random() < 0.4 else rng.integers(array.size)
    if array.dtype.kind == "f":
        array[where] *= any_of(rng, [-1, 0, 0.5, 0.99, 1.01, 2, 1e6])
    else:
        array[where] = rng.permutation(array)[where]


def alter_a_number(c, rng):
    for step in steps_of(c):
        factor = any_of(rng, [-1, 0.9, 0.999, 1.001, 2])
        if "scale" in step:
            step["scale"] *= factor
        if "stretch" in step:
            step["stretch"][rng.integers(3)] *= factor


def raise_the_weights_of_a_step(c, rng):
    for step in steps_of(c):
        step["weights"] = c["weight"] * rng.uniform(1, 2)


def alter_a_weight(c, rng):
    c["weight"][rng.integers(len(c["weight"]))] *= any_of(rng, [1e-9, 0.5, 0.99, 1.01, 1e9])


def alter_a_distance(c, rng):
    c["distance"][rng.integers(len(c["distance"]))] *= any_of(rng, [0, 0.5, 0.99, 1.01, 2])


CHANGES = [
    drop_a_branch,
    drop_a_step,
    flip_a_sign,
    fix_against_the_rest,
    *[alter_a_hint] * 4,
    alter_a_number,
    raise_the_weights_of_a_step,
    alter_a_weight,
    alter_a_distance,
]


@pytest.mark.parametrize("bound", BOUNDS)
@pytest.mark.parametrize("excess", [1.0, 1.3], ids=["best", "poor incumbent"])
def test_no_change_raises_the_bound_above_the_optimum(tmp_path, bound, excess):
    rng, near = np.random.default_rng(0), 0
    for problem in (uniform(6, 3), sized_block(1, 6), uniform(5, 8)):
        least = optimum(problem)
        valid = opened(
            write(
                tmp_path / "p.npz",
                problem,
                pieces_from(problem, bound, excess, 10 if excess > 1 and bound != "stress" else 400),
            )
        )
        assert least * (0.5 if excess > 1 else 1 - 1e-6) <= established(valid) <= least
        for change in CHANGES * 2:
            change(contents := deepcopy(valid), rng)
            altered = change in (alter_a_weight, alter_a_distance)
            own = replace(problem, distance=contents["distance"], weight=contents["weight"])
            found = established(contents)
            assert Fraction(found) <= (optimum(own) if altered and found else least), change.__name__
            near += found > 0.5 * least
    assert near >= 10


@pytest.mark.parametrize("bound", BOUNDS)
def test_no_step_passes_the_exact_value_of_its_node_or_of_a_reversal(tmp_path, bound, monkeypatch):
    def held_against_the_truth(rule):
        def call(part, step, sign, fixed):
            value, prices = rule(part, step, sign, fixed)
            before = (sign > 0) & ~np.eye(part.n, dtype=bool)
            assert value <= least_cost(problem, before)
            for (i, j), price in zip(fixed, prices, strict=True):
                assert value + price <= least_cost(
                    problem, checker.closed(part.file, before, np.array([[j, i]]))
                )
            counts.append(len(fixed))
            return value, prices

        return call

    counts = []
    monkeypatch.setattr(checker, "RULES", {k: held_against_the_truth(r) for k, r in checker.RULES.items()})
    for problem in (uniform(6, 0), sized_block(2, 6), sized_block(5, 6)):
        pieces = pieces_from(problem, bound, 1.2, steps=12)
        assert established(opened(write(tmp_path / "p.npz", problem, pieces))) > 0
    assert sum(counts) >= 5


def add_a_long_cut(c, rng):
    """Of 7 to 11 terms that all have one point, so that a star holds it. Some are repeated, or known."""
    n = len(c["labels"])
    for step in (s for s in steps_of(c) if s["rule"] == "lifted"):
        if "cut_sizes" not in step:
            step["cut_sizes"] = np.count_nonzero(step["cuts"].reshape(-1, 5), axis=1)
            step["cuts"] = step["cuts"][step["cuts"] != 0]
        size = any_of(rng, [7, 9, 11])
        terms = rng.choice([-1, 1], size) * (1 + rng.integers(n) * n + rng.integers(n, size=size))
        step["cuts"] = np.append(step["cuts"], terms)
        step["cut_sizes"] = np.append(step["cut_sizes"], size)
        step["kappas"] = np.append(step["kappas"], 1e-5 / step["scale"])
        step["diagonal"] = step["diagonal"] + 1e-2


def add_reasons(c, rng):
    """A pair is fixed in each step, for reasons drawn at random."""
    n = len(c["labels"])
    for step in (s for s in steps_of(c) if s["rule"] == "lifted" and len(s["pairs"])):
        row = len(step["fixed"]) // 2
        step["fixed"] = np.append(
            step["fixed"], any_of(rng, step["pairs"].reshape(-1, 2))[:: any_of(rng, [1, -1])]
        )
        more = np.full(3, row), rng.integers(n, size=3), rng.integers(2, size=3), rng.integers(9, size=3)
        for key, entries in zip(("reason_for", "between", "far", "times"), more, strict=True):
            step[key] = np.append(step[key], entries)


def small_proof(bound, excess):
    problem = uniform(5, 8)
    return problem, pieces_from(problem, bound, excess, 3 if excess > 1 else 400)


def is_wild(contents):
    """With a hint a million times too large, rounding takes much of the bound."""
    hints = (own for step in steps_of(contents) for own in step.values() if isinstance(own, np.ndarray))
    return any(own.dtype.kind == "f" and np.abs(own).max(initial=0) > 1e4 for own in hints)


class Both:
    """Runs both checkers on a file, and keeps what each derives in each step."""

    def __init__(self, monkeypatch, path):
        self.path, self.reduced_costs = path, 0
        self.steps = {checker: [], rational_checker: []}
        for module, rules in ((checker, checker.RULES), (rational_checker, rational_checker.BOUNDS)):
            for name, rule in list(rules.items()):
                monkeypatch.setitem(rules, name, self._recording(rule, self.steps[module]))

    @staticmethod
    def _recording(rule, steps):
        return lambda *arguments: steps.append(rule(*arguments)) or steps[-1]

    def agree(self, contents):
        """Both reject it, or both derive the same. Returns whether they accepted it."""
        for steps in self.steps.values():
            steps.clear()
        try:
            exact = rational_checker.lower_bound(saved(self.path, without_claims(contents)))
        except rational_checker.Rejected:
            exact = None
        exact_steps = self.steps[rational_checker]
        assert established(contents) <= (exact or 0)
        for (value, rises), (exact_value, exact_rises) in zip(self.steps[checker], exact_steps, strict=False):
            assert value <= exact_value
            for rise, exact_rise in zip(rises, exact_rises, strict=True):
                assert exact_rise == np.inf or Fraction(value) + Fraction(rise) <= exact_value + exact_rise
                self.reduced_costs += rise > 0
        if is_wild(contents):
            return exact is not None

        # A tight proof's matrix is nearly singular, so the allowance shows. Without it they must be alike.
        self.steps[checker].clear()
        with mock.patch.object(checker, "allowance", lambda n, terms: 0.0):
            assert established(contents) == pytest.approx(float(exact or 0), rel=1e-6, abs=1e-9)
        steps = zip(self.steps[checker], exact_steps, strict=exact is not None)
        for (value, rises), (exact_value, exact_rises) in steps:
            assert value == pytest.approx(float(exact_value), rel=1e-5, abs=1e-7)
            for rise, exact_rise in zip(rises, exact_rises, strict=True):
                near = rise == pytest.approx(float(exact_rise), rel=1e-4, abs=1e-7)
                assert near or exact_rise == np.inf
        return exact is not None


@pytest.mark.parametrize("bound", BOUNDS)
def test_the_two_checkers_agree_on_honest_proofs_and_on_changed_ones(tmp_path, monkeypatch, bound):
    rng, both, accepted = np.random.default_rng(0), Both(monkeypatch, tmp_path / "changed.npz"), []
    for excess, changes in ((1.0, CHANGES[::2]), (1.3, CHANGES[1::2])):
        problem, pieces = small_proof(bound, excess)
        path = write(tmp_path / "p.npz", problem, pieces)
        assert rational_checker.check(path).status == checker.verify(path).status
        honest = opened(path)
        assert both.agree(honest)
        for change in [*changes, add_a_long_cut, add_reasons]:
            change(contents := deepcopy(honest), rng)
            accepted.append(both.agree(contents))
            if change is add_a_long_cut:
                assert accepted[-1] and established(contents) <= optimum(problem)
    honest["parts"][0]["trees"][-1]["steps"].pop()
    assert not both.agree(honest)
    assert sum(accepted) >= 5 and both.reduced_costs >= 2


def test_the_two_checkers_agree_on_a_proof_with_every_rule(tmp_path, monkeypatch):
    sample = opened(Path(__file__).parent / "samples/version-1.npz")
    assert {step["rule"] for step in steps_of(sample)} == {*checker.RULES, "split", "see", "end"}
    assert Both(monkeypatch, tmp_path / "sample.npz").agree(sample)
