"""Several bounds on the same nodes: how tight each is, how dear, and whether it is too high."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pointplace.backends.bnb import BranchAndBound
from pointplace.backends.setup import build, options_of_part
from pointplace.base.clock import now
from pointplace.base.errors import InputError, unknown
from pointplace.base.threads import limit_linear_algebra
from pointplace.engine.catalog import Catalog
from pointplace.engine.limits import Limits
from pointplace.engine.parts import Parts
from pointplace.engine.solve import solve
from pointplace.harness.checking.paths import path_to
from pointplace.harness.checking.witnesses import Placed, inside, near, placed
from pointplace.harness.comparing.agreement import exceeds, is_exact
from pointplace.model.problem import Problem
from pointplace.model.run import DEFAULT_GAP, Run
from pointplace.numerics.rounding import negligible_cost
from pointplace.search.bound import Bound, Evaluation, Stage, name_of
from pointplace.search.node import Node

_MOST_BANDS = 16
_MOST_CALLS_PER_NODE = 20


@dataclass(frozen=True)
class Band:
    """One bound's means over the sampled nodes of some depths."""

    bound: str
    first_depth: int
    last_depth: int
    nodes: int
    tightness: float
    """The bound as a share of the cost of the best placement found in the node."""
    pruned: float
    """The share of the nodes that it would prune against the best cost of all."""
    seconds: float
    highest: float
    """The largest such share at any one node. No valid bound has one over 1."""


@dataclass(frozen=True)
class Tightness:
    tree: str
    points: int
    """Of the largest block, whose tree is the one sampled."""
    bands: tuple[Band, ...]
    skipped: Mapping[str, str]
    interrupted: bool
    faults: Mapping[str, str]
    """For each bound that passed the cost of a placement in its node, where it did so most."""


class _Sample(NamedTuple):
    bound: str
    depth: int
    value: float
    seconds: float
    cost: float


def measure_bounds(
    problem: Problem,
    tree: str | None,
    catalog: Catalog,
    paths: int,
    limits: Limits,
    specs: Sequence[str] = (),
) -> Tightness:
    """Evaluate bounds, with no cutoff, along paths from the root towards placements near the best.

    With no `specs`, these are all the bounds of the tree. With no `tree`, it is one that suits the SPECs.
    """
    if tree is not None and tree not in catalog.trees:
        raise InputError(f"--tree: {unknown('tree', tree, catalog.trees)}")
    tree, stages = _named(specs, tree, catalog) if specs else _all_of(tree or "append", catalog)
    if paths < 1:
        raise InputError(f"The number of paths is {paths}. Give 1 or more.")
    run = Run(seed=limits.seed, time_limit=limits.seconds, memory_limit=limits.memory_limit)
    block, unit, best = _largest_block(problem, limits)
    skipped = {name: why for name, stage in stages.items() if (why := _obstacle(stage, block, run))}
    samples: list[_Sample] = []
    interrupted, rng = False, np.random.default_rng(limits.seed)
    try:
        with limit_linear_algebra(1):
            walked = build("tree", catalog.trees[tree], block, run, {})
            bounds = {name: stage.build(block, run) for name, stage in stages.items() if name not in skipped}
            for path in range(paths if bounds else 0):
                if run.should_stop():
                    break
                states: dict[str, dict[Any, Any]] = defaultdict(dict)
                target = near(block, best, rng, descend=False) if path else best
                target, nodes, _ = path_to(walked, target, now() + run.remaining / 2)
                for node in nodes[: 2 * block.n_points]:
                    row = [(name, *_evaluate(bound, node, states[name])) for name, bound in bounds.items()]
                    if run.should_stop():
                        break
                    cost = min(target.cost, (inside(block, best, node.before) or target).cost)
                    samples += [_Sample(name, node.depth, value, time, cost) for name, value, time in row]
    except KeyboardInterrupt:
        interrupted = True
    bands = _bands(samples, best.cost, negligible_cost(block))
    return Tightness(tree, block.n_points, bands, skipped, interrupted, _faults(samples, block, unit))


def _largest_block(problem: Problem, limits: Limits) -> tuple[Problem, float, Placed]:
    """With its unit of cost and a good placement."""
    for part in Parts(problem).smallest_first[-1:]:
        block = part.problem
        found = solve(block, "local-search", seed=limits.seed, threads=1, time_limit=limits.seconds / 4)
        if found.stop_reason == "interrupted":
            raise KeyboardInterrupt
        if not is_exact(found, block):
            return (
                block,
                part.unit_of_cost,
                placed(block, np.array([found.positions[p] for p in block.labels])),
            )
    raise InputError("The largest block fits a line exactly, so it needs no bound. Try noisier measurements.")


def _all_of(tree: str, catalog: Catalog) -> tuple[str, dict[str, Stage]]:
    stages = {name: Stage(bound) for name, bound in catalog.bounds.items()}
    return tree, {name: stage for name, stage in stages.items() if stage.suits(catalog.trees[tree])}


def _named(specs: Sequence[str], tree: str | None, catalog: Catalog) -> tuple[str, dict[str, Stage]]:
    """The bound of each SPEC, and the tree that was asked for or else the first that suits them all."""
    stages, trees = {}, []
    for spec in specs:
        solver = catalog.choose(spec).solver
        if not isinstance(solver, BranchAndBound) or len(solver.stages) != 1:
            raise InputError(
                f"SPEC {spec!r} is not one bound. Give each bound as a SPEC of its own, such as frontier or "
                "lifted:cuts=none."
            )
        stages[spec] = solver.stages[0]
        trees.append(name_of(solver.setup.classes["tree"]))
    trees += [name for stage in stages.values() for name in stage.bound.trees]
    for name in [tree] if tree else trees:
        if name in catalog.trees and all(stage.suits(catalog.trees[name]) for stage in stages.values()):
            return name, stages
    valid = "; ".join(f"{spec} is valid in {' or '.join(own.bound.trees)}" for spec, own in stages.items())
    if tree:
        raise InputError(f"--tree {tree} does not suit every bound: {valid}. Leave --tree out, or change it.")
    raise InputError(f"These bounds share no tree: {valid}. Compare those of one tree at a time.")


def _obstacle(stage: Stage, block: Problem, run: Run) -> str:
    """Why a bound cannot be built, if it cannot."""
    for name, option in options_of_part(stage.bound).items():
        if option.default is option.empty and name not in stage.options:
            return (
                f"its option {name} has no default. Give it in a SPEC: {name_of(stage.bound)}:{name}=VALUE."
            )
    return (
        "it would pass the memory limit, or its own limit of points." if stage.too_large(block, run) else ""
    )


def _evaluate(bound: Bound, node: Node, states: dict[Any, Any]) -> tuple[float, float]:
    """The value and the seconds, over as many calls as the bound asks for.

    `states` has what the bound kept along this path, under the key 0, and what those inside it kept.
    """
    started, value = now(), 0.0
    for _ in range(_MOST_CALLS_PER_NODE):
        node.state, node.states = states.get(0), dict(states)
        answer = bound.bound(node, math.inf)
        answer = answer if isinstance(answer, Evaluation) else Evaluation(answer)
        value = max(float(answer.value), value)
        states |= node.states or {}
        if answer.state is not None:
            states[0] = answer.state
        if not answer.unfinished:
            break
    return value, now() - started


def _bands(samples: list[_Sample], least: float, negligible: float) -> tuple[Band, ...]:
    deepest = max((sample.depth for sample in samples), default=0)
    width = deepest // _MOST_BANDS + 1
    groups = defaultdict(list)
    for name, depth, *figures in samples:
        groups[depth // width * width, name].append(figures)
    bands = []
    for (first, name), group in groups.items():
        values, seconds, costs = np.transpose(group)
        shares = values / np.maximum(costs, negligible)
        share, pruned, time = np.mean([shares, values >= least * (1 - DEFAULT_GAP), seconds], axis=1).tolist()
        last = min(first + width - 1, deepest)
        bands.append(Band(name, first, last, len(group), share, pruned, time, float(shares.max())))
    return tuple(bands)


def _faults(samples: list[_Sample], block: Problem, unit: float) -> dict[str, str]:
    negligible = negligible_cost(block)
    wrong = [s for s in samples if math.isnan(s.value) or exceeds(s.value, s.cost, negligible)]
    return {
        s.bound: f"{s.bound} gave {s.value * unit:.10g} at depth {s.depth}, which is "
        f"{s.value / max(s.cost, negligible):.10g} times the cost of a placement in that node."
        for s in sorted(wrong, key=lambda s: s.value / max(s.cost, negligible))
    }
