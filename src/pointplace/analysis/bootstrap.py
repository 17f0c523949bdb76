"""How much the map would move if the experiment were run again."""

import pickle
from collections.abc import Mapping
from concurrent.futures import Executor, Future
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from pointplace.analysis.pieces import as_solved, joints, pieces
from pointplace.analysis.resampling import check_replicates, resampler_for
from pointplace.analysis.sharing import Allowance, Tally
from pointplace.analysis.sureness import framework, is_sure
from pointplace.assays.assay import Resampler
from pointplace.base.arrays import Floats
from pointplace.engine.limits import Limits
from pointplace.heuristics.quick_start import Polisher
from pointplace.model.batches import answers
from pointplace.model.blocks import components, join
from pointplace.model.cluster import Cluster
from pointplace.model.problem import Problem
from pointplace.model.run import DEFAULT_MEMORY_LIMIT, DEFAULT_TIME_LIMIT, Run
from pointplace.model.solution import Solution, StopReason

LEVEL = 0.95
_TIED = 1e-9
"""Two points within this share of their component's length are in one place."""


@dataclass(frozen=True)
class Holding:
    """The share of the replicates in which two neighbours keep their order."""

    left: str
    right: str
    holds: float
    sure: bool = False


@dataclass(frozen=True)
class Bootstrap:
    """What `bootstrap` returns."""

    method: str
    """What was drawn again: "traces", "measurements" within pairs, or distances from their "variance"."""
    description: str
    replicates: int
    """How many were finished: fewer than were asked for, unless `stop_reason` is "finished"."""
    stop_reason: StopReason
    intervals: Mapping[str, tuple[float, float]]
    """The middle 95% of each point's positions, on the solution's own axis."""
    joints: tuple[Holding, ...]
    framework: tuple[str, ...] = ()
    """The points whose order within their component is sure, all at once. In the order of the map."""

    def to_dict(self) -> dict[str, Any]:
        intervals = {label: list(ends) for label, ends in self.intervals.items()}
        joints = [asdict(joint) for joint in self.joints]
        return asdict(self) | {"intervals": intervals, "joints": joints, "framework": list(self.framework)}


def bootstrap(
    problem: Problem,
    solution: Solution,
    replicates: int = 200,
    *,
    time_limit: float | None = DEFAULT_TIME_LIMIT,
    seed: int = 0,
    threads: int | None = None,
    memory_limit: float = DEFAULT_MEMORY_LIMIT,
    progress: Tally | None = None,
) -> Bootstrap:
    """An interval for each position, and how often each joint holds, over redrawn copies of the problem.

    Each copy is placed by the heuristic, with the solution's power, then shifted and reflected onto the
    solution. At the time limit or on Ctrl-C, the result is that of the copies finished so far.
    """
    as_solved(problem, solution)
    check_replicates(replicates)
    limits = Limits(time_limit, seed=seed, threads=threads, memory_limit=memory_limit)
    return over_copies(problem, solution, resampler_for(problem), replicates, limits, progress)


def over_copies(
    problem: Problem,
    solution: Solution,
    resampler: Resampler,
    replicates: int,
    limits: Limits,
    progress: Tally | None,
    cluster: Cluster | None = None,
) -> Bootstrap:
    """Each copy has a seed of its own, so the result is the same whoever placed it."""
    allowance = Allowance(problem, limits)
    packed = cluster.pack((resampler, solution)) if cluster else b""
    placed: dict[int, Floats] = {}

    def start(executor: Executor, number: int) -> Future[Floats | None]:
        if executor is cluster:
            return executor.submit(place_copy, packed, allowance.run(number))
        return executor.submit(_place_copy, resampler, solution, allowance.run(number))

    with allowance.spent():
        whole = allowance.run(alone=True)
        whole.executor = cluster
        for number, positions in answers(range(replicates), whole, start):
            if positions is not None:
                placed[number] = positions
                if progress:
                    progress(len(placed), replicates)
    samples = np.array([placed[number] for number in sorted(placed)]).reshape(len(placed), problem.n_points)
    column = dict(zip(solution.order, samples.T, strict=True))
    intervals = {label: _interval(values) for label, values in column.items() if np.isfinite(values).any()}
    rng = allowance.run(replicates).rng
    holding, kept = _order_in_copies(solution, column, resampler.resolution, rng) if placed else ((), ())
    stop_reason = "finished" if len(placed) == replicates else allowance.cut_short or "time_limit"
    return Bootstrap(
        resampler.method, resampler.description, len(placed), stop_reason, intervals, holding, kept
    )


def place_copy(packed: bytes, run: Run) -> Floats | None:
    """On a worker."""
    resampler, solution = pickle.loads(packed)
    return _place_copy(resampler, solution, run)


def _place_copy(resampler: Resampler, solution: Solution, run: Run) -> Floats | None:
    """The positions of one copy, in the solution's order. None if the run stopped first."""
    drawn = resampler.draw(run.rng).with_power(solution.power)
    positions = _aligned(drawn, _placed(drawn, solution, run), solution)
    return None if run.should_stop() else np.array([positions.get(label, np.nan) for label in solution.order])


def _order_in_copies(
    solution: Solution, column: Mapping[str, Floats], resolution: float, rng: np.random.Generator
) -> tuple[tuple[Holding, ...], tuple[str, ...]]:
    """How often each joint holds, and the framework. A tie is settled by lot, or rounding would settle it."""
    shaken: dict[str, Floats] = {}
    for group in solution.components:
        length = solution.positions[group[-1]] - solution.positions[group[0]]
        tied = max(resolution, _TIED * length) or 1.0
        shaken |= {label: rng.normal(column[label], tied) for label in group}
    holds = {(u, v): shaken[u] < shaken[v] for u, v in joints(solution)}
    chains = framework([np.column_stack([shaken[label] for label in group]) for group in solution.components])
    return (
        tuple(Holding(u, v, float(each.mean()), is_sure(each)) for (u, v), each in holds.items()),
        tuple(group[i] for group, chain in zip(solution.components, chains, strict=True) for i in chain),
    )


def _placed(drawn: Problem, solution: Solution, run: Run) -> Floats:
    """The better of a fresh start and one from the solution. Blocks face either way, as the data allows."""
    start = np.array([solution.positions[label] for label in drawn.labels])
    blocks, placements = pieces(drawn, start, at_cut_vertices=True), []
    for piece in blocks:
        if piece.problem.n_points == 2:
            x = np.append(0, piece.problem.distance)
        else:
            polisher = Polisher(piece.problem, run)
            polisher.anneal(polisher.polish(piece.positions))
            polisher.quick_start()
            x = polisher.positions
        placements.append(x * piece.unit_of_length * run.rng.choice([-1, 1]))
    return join(drawn.n_points, [piece.block for piece in blocks], placements)


def _aligned(drawn: Problem, x: Floats, solution: Solution) -> dict[str, float]:
    """Turn each component so that most measurements point as in the solution, and shift it onto that.

    Where the draw has broken a component, only its largest part gets positions.
    """
    target = np.array([solution.positions[label] for label in drawn.labels])
    agrees = np.sign(x[drawn.a] - x[drawn.b]) * np.sign(target[drawn.a] - target[drawn.b])
    votes = np.bincount(drawn.a, agrees, len(x))
    home = {label: number for number, component in enumerate(solution.components) for label in component}
    largest = {home[drawn.labels[points[0]]]: points for points in sorted(components(drawn), key=len)}
    positions: dict[str, float] = {}
    for points in largest.values():
        own = x[points] if votes[points].sum() >= 0 else -x[points]
        own += np.mean(target[points] - own)
        positions |= {drawn.labels[point]: float(at) for point, at in zip(points, own, strict=True)}
    return positions


def _interval(values: Floats) -> tuple[float, float]:
    """The k-th of n values counts as the quantile k/(n + 1), so that few replicates do not narrow it."""
    low, high = np.nanquantile(values, [(1 - LEVEL) / 2, (1 + LEVEL) / 2], method="weibull")
    return float(low), float(high)
