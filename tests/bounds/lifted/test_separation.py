"""Cuts as plug-ins, and the options of `lifted`."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from every_order import some_node
from liars import run_cli
from lifted_rounds import add_random_cuts, both_forms, iterated, signs_of, sums_of
from proofs import opened, steps_of

import pointplace
from pointplace import BranchAndBound, InputError, Run, solve
from pointplace.bounds.lifted.bound import Lifted, Stars
from pointplace.bounds.lifted.cuts import Cuts
from pointplace.bounds.lifted.families import Pentagon, Triangle
from pointplace.bounds.lifted.separation import LiftedRelaxation
from pointplace.instances.uniform import uniform
from pointplace.search.pairs import PairsTree

SOLVERS = Path(__file__).parents[3] / "solvers"
PROBLEM = uniform(14, 1)


def giving(*cuts):
    class Given:
        def separate(self, relaxation):
            yield from cuts

    return Given


def at_the_root(bound=Lifted, **options):
    """The answer of one round, and the statistics."""
    own = bound(PROBLEM, Run(), **options)
    return own.bound(PairsTree(PROBLEM).root(), np.inf), own.cut_stats


def view_of(in_stars, seed=0, passes=2):
    rng = np.random.default_rng(seed)
    iteration = iterated(PROBLEM, some_node(PROBLEM, rng), in_stars, passes, rng)
    return iteration, LiftedRelaxation(iteration, 1, True, rng, Run())


@both_forms
def test_the_relaxation_shows_each_undecided_pair_once_and_a_unit_vector_for_any(in_stars):
    _, view = view_of(in_stars)
    undecided = [
        (i, j) for i in range(14) for j in range(i + 1, 14) if not view.before[i, j] | view.before[j, i]
    ]
    assert view.pairs == undecided
    for i, j in view.pairs:
        assert np.linalg.norm(view.vector(i, j)) == pytest.approx(1, abs=1e-5)
        assert (view.vector(j, i) == -view.vector(i, j)).all()
    assert (view.vectors(view.pairs) == [view.vector(i, j) for i, j in view.pairs]).all()
    assert all((view.vector(i, j) == view.vector(*view.constant)).all() for i, j in np.argwhere(view.before))
    with pytest.raises(InputError, match=r"vector\(3, 3\) names no pair"):
        view.vector(3, 3)


@both_forms
def test_a_violation_is_that_of_the_plain_formula_and_of_the_iteration(in_stars):
    """`star` normalises vectors that the iteration balances only in the end, so stars get more tolerance."""
    iteration, view = view_of(in_stars)
    pairs, vectors = view.star(4)
    chosen = np.array([view.rng.permutation(len(pairs))[:7] for _ in range(20)])
    violations = view.violations(pairs[chosen])
    plain = 1 - np.sum(vectors[chosen].sum(axis=1) ** 2, axis=1)
    np.testing.assert_allclose(violations, plain, atol=0.3 if in_stars else 1e-4)
    terms = iteration.terms[pairs[chosen, 0], pairs[chosen, 1]]
    iteration.replace_cuts(Cuts.of_one_size(terms, np.full(20, 4), 0))
    iteration.estimate()
    np.testing.assert_allclose(iteration.cut_violations, violations, atol=1e-4)


@both_forms
def test_the_stars_of_several_points_follow_each_other_before_one_constant(in_stars):
    _, view = view_of(in_stars)
    for together, first, second in zip(view.star(np.array([4, 1])), view.star(4), view.star(1), strict=True):
        np.testing.assert_allclose(together, np.concatenate([first[:-1], second]), atol=1e-6)


def test_the_key_of_a_cut_ignores_the_order_of_its_terms_and_its_sign():
    rows = np.array([[2, 5, 8], [8, 2, 5], [9, 3, 4], [2, 4, 8], [2, 5, 10]])
    keys = Cuts.of_one_size(rows, np.zeros(5), 0).keys()
    assert len(set(keys[:3])) == 1 and len(set(keys)) == 3


def test_a_child_keeps_each_cut_that_still_has_two_variables_with_its_multiplier():
    rng, tree = np.random.default_rng(0), PairsTree(PROBLEM)
    iteration = iterated(PROBLEM, tree.root(), False, 0, rng)
    add_random_cuts(iteration, rng)
    order = rng.permutation(14)
    order = order if tree.root().keeps(np.argsort(order)) else order[::-1]
    child = tree.narrow(tree.root(), np.column_stack([order[:8], order[1:9]]))
    models = iteration.model(), iteration.model().restricted(child.before)
    ranks = np.argsort(order)[None]
    old, new = (
        dict(zip(m.cuts.multipliers, sums_of(m.cuts, signs_of(ranks, m.pairs))[0], strict=True))
        for m in models
    )
    assert new and new.items() <= old.items()


@pytest.mark.parametrize("separator", [Triangle, Pentagon])
def test_the_built_in_families_give_only_violated_cuts(separator):
    _, view = view_of(False, passes=1)
    cuts = np.concatenate(list(separator().separate(view)))
    assert len(cuts) > 20 and (np.sum(view.vectors(cuts).sum(axis=1) ** 2, axis=1) < 1).all()


def test_cuts_raise_the_bound_and_are_counted():
    (plain, none), (cut, (stat,)) = at_the_root(cuts="none"), at_the_root(cuts="triangle")
    assert none == () and plain.value < cut.value <= solve(PROBLEM, "subset-dp").cost
    assert stat.family == "triangle" and stat.found >= stat.active > 0 == stat.set_aside and stat.seconds > 0


def test_a_plug_in_that_repeats_a_built_in_family_cut_by_cut_gives_the_same_bound():
    class Copy:
        def __init__(self, problem, run):
            self.inner = pointplace.built_in("triangle", problem, run)

        def separate(self, relaxation):
            for cuts in self.inner.separate(relaxation):
                yield from ([tuple(pair) for pair in cut] for cut in cuts.tolist())

    assert at_the_root(cuts=Copy)[0].value == at_the_root(cuts="triangle")[0].value


def test_a_cut_that_no_star_holds_is_set_aside_and_counted():
    """The first has no point in common, and the second has point 5."""
    given = giving([(2, 3), (4, 5), (6, 7)], [(5, 1), (2, 5), (5, 3), (5, 4), (5, 6), (5, 7), (8, 5)])
    (in_stars,), (in_whole,) = at_the_root(Stars, cuts=given)[1], at_the_root(cuts=given)[1]
    assert in_stars.found == 2 * in_stars.set_aside > 0 == in_whole.set_aside


@pytest.mark.parametrize(
    ("cut", "message"),
    [
        ([(0, 1), (1, 2)], r"the cut \[\(0, 1\), \(1, 2\)\], with 2 pairs. A cut needs an odd number"),
        ([], "with 0 pairs"),
        (np.zeros((4, 2, 2), int), "with 2 pairs"),
        ([(0, 1), (2, 2), (3, 4)], r"in which \(2, 2\) is no pair"),
        ([(0, 1), (2, 14), (3, 4)], r"\(2, 14\) is no pair. Name two different points, from 0 to 13"),
        ([(0, 1), (-1, 2), (3, 4)], r"\(-1, 2\) is no pair"),
        ((0, 1), r"\(0, 1\), which is no cut. A cut is a list of pairs"),
        ([(0, 1, 2)], "no cut"),
        ([(0, 1.5)], "no cut"),
        ([(0, 10**30)], "no cut"),
        ([("A", "B")], "no cut"),
        (np.ones((3, 2)), "no cut"),
        (None, "no cut"),
    ],
)
def test_a_malformed_cut_is_refused_with_its_separator_and_the_cause(cut, message):
    with pytest.raises(InputError, match=f"The separator Given gave .*{message}"):
        at_the_root(cuts=giving([(0, 1), (0, 2), (0, 3)], cut))


@pytest.mark.parametrize("name", ["lifted", "stars"])
def test_a_separator_that_spoils_all_it_sees_and_gives_any_cuts_cannot_change_the_optimum(name):
    class Wild:
        def separate(self, relaxation):
            n, rng = relaxation.n_points, relaxation.rng
            for array in (
                relaxation.vector(0, 1),
                relaxation.before,
                relaxation.positions,
                *relaxation.star(0),
            ):
                array[:] = 0
            relaxation.pairs.clear()
            for size in (1, 3, 9):
                first = np.repeat(rng.integers(n, size=(300, 1)), size, axis=1)
                cuts = np.stack([first, (first + rng.integers(1, n, size=first.shape)) % n], axis=2)
                yield np.where(rng.random((300, size, 1)) < 0.5, cuts, cuts[..., ::-1])

    problem = uniform(10, 3)
    found = solve(problem, BranchAndBound(bound=name, cuts=[Wild], warm_start=False), threads=1)
    assert (found.status, found.trusts) == ("optimal", ()) and found.cut_stats[0].active > 0
    assert found.lower_bound <= solve(problem, "subset-dp").cost == pytest.approx(found.cost, rel=1e-6)


def test_auto_passes_options_on_and_certifies_cuts_of_nine_terms(tmp_path):
    spec = "auto:lifted.cuts=triangle+odd-sums,odd-sums.terms=9,lifted.rank=32"
    found = solve(uniform(26, 0), spec, plugins=SOLVERS, threads=1, certificate=tmp_path / "proof.npz")
    assert (found.status, found.trusts) == ("optimal", ())
    assert [stat.family for stat in found.cut_stats] == ["triangle", "odd-sums"]
    assert any(9 in step.get("cut_sizes", ()) for step in steps_of(opened(tmp_path / "proof.npz")))
    assert pointplace.verify(tmp_path / "proof.npz").status == "optimal"


@pytest.mark.parametrize("bound", [Lifted, Stars])
def test_the_vectors_have_the_rank_that_is_asked_for(bound):
    own, node = bound(PROBLEM, Run(), rank=5), PairsTree(PROBLEM).root()
    for _ in range(2):
        node.state = own.bound(node, np.inf).state
        assert np.count_nonzero(node.state.model.vectors.any(axis=0)) == 5


def test_the_options_for_the_form_the_steps_and_fixing_act():
    assert at_the_root(whole=50)[0].state.model.in_stars and not at_the_root()[0].state.model.in_stars
    assert at_the_root(steps=10)[0].value < at_the_root()[0].value
    cutoff, root = 1.01 * solve(PROBLEM, "subset-dp").cost, PairsTree(PROBLEM).root()
    fixed = [
        len(Lifted(PROBLEM, Run(), fixing=fixing).bound(root, cutoff).implied) for fixing in (True, False)
    ]
    assert fixed[0] > 0 == fixed[1]


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("lifted:cuts=triangel", "no family of cuts 'triangel'. Did you mean triangle"),
        ("auto:lifted.cuts=triangle+mine", "no family of cuts 'mine'.*--plugins"),
        ("lifted:cuts=none+triangle", "cannot be joined"),
        ("lifted:cuts=triangle+triangle", "named twice"),
        ("lifted:rank=0", "rank is 0. Give a whole number from 1 to 256"),
        ("auto:lifted.rank=1.5", "Give a whole number"),
        ("auto:lifted.rnak=32", "Did you mean lifted.rank"),
        ("auto:cuts=none", "Write auto:lifted.cuts=none"),
        ("lifted:cuts=triangle,pentagon.near=8", "not in use"),
        ("lifted:triangle.near=8", "triangle takes none"),
        ("triangle", "Write lifted:cuts=triangle"),
    ],
)
def test_a_bad_option_is_refused_even_where_lifted_would_not_be_reached(spec, message):
    with pytest.raises(InputError, match=message):
        solve(uniform(3, 0), spec)


def test_the_command_line_lists_a_separator_and_shows_its_work(tmp_path, capfd):
    listed = json.loads(run_cli(capfd, "list", "--plugins", SOLVERS, "--json")[1])["separators"]
    assert [row["name"] for row in listed] == ["triangle", "pentagon", "odd-sums"]
    assert listed[-1]["options"] == {"terms": "7", "tries": "200"}
    rows = zip(PROBLEM.a, PROBLEM.b, PROBLEM.distance, strict=True)
    (tmp_path / "in.csv").write_text("a,b,distance\n" + "".join(f"p{a},p{b},{d}\n" for a, b, d in rows))
    spec = "lifted:cuts=triangle+odd-sums"
    out = run_cli(capfd, "solve", tmp_path / "in.csv", "--plugins", SOLVERS, "--solver", spec, "--stats")[1]
    assert re.search(r"cuts +found +active +set aside +seconds\n(.*\n)?triangle .*\nodd-sums ", out)
