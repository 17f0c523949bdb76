"""The plots beside the map, each drawn on axes that it is given."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import FigureBase
from matplotlib.ticker import MaxNLocator

from pointplace.analysis.diagnostics import residuals
from pointplace.analysis.findings import Findings
from pointplace.analysis.moves import Move, OtherMap
from pointplace.base.arrays import Floats, Ints
from pointplace.numerics.rounding import negligible_cost
from pointplace.report.figures import BLUE, GREEN, GREY, PALE, PINK, RED, label
from pointplace.report.solution.account import with_unit, words_for
from pointplace.report.solution.map_figure import MOST_GROUPS, drawn_groups
from pointplace.report.solution.rivals import VERDICTS

_MOST_DOTS = 40_000
_MOST_CELLS, _MOST_CELLS_OF_DATA = 300, 640
_NO_DATA = "#e4e6e9"
_SHADES = 32
"""Of the data's heat map. More would only make its file larger."""
_MOST_NAMES = 40
_MOST_BORDERS = 300


def draw_fit(axes: Axes, findings: Findings) -> None:
    """Fitted against measured distances. Light measurements are pale."""
    problem, x = findings.solved
    some = np.random.default_rng(0).choice(
        problem.n_measurements, min(problem.n_measurements, _MOST_DOTS), False
    )
    some = some[np.argsort(problem.weight[some], kind="stable")]
    weight, count = problem.weight[some], max(len(some), 1)
    shade = np.searchsorted(weight, weight, side="right") / count
    axes.scatter(
        problem.distance[some],
        np.abs(x[problem.a[some]] - x[problem.b[some]]),
        s=float(np.clip(250 / math.sqrt(count), 2, 30)),
        c=shade,
        cmap="Blues",
        vmin=-0.4,
        vmax=1.2,
        linewidths=0,
        rasterized=count > 1000,
    )
    axes.axline((0, 0), slope=1, color=GREY, linewidth=0.8)
    power = "" if findings.solution.power == 1 else f"^{findings.solution.power:g}"
    kind = "modelled" if findings.model else "measured"
    measured, fitted = f"{kind} distance{power}", "fitted distance"
    axes.set_title(f"Fitted against {kind}")
    axes.set_xlabel(label(with_unit(measured, findings.solution)))
    axes.set_ylabel(label(with_unit(fitted, findings.solution)))
    axes.xaxis.set_major_locator(MaxNLocator(5))


def draw_residuals(axes: Axes, findings: Findings, most_names: int = _MOST_NAMES) -> None:
    """A cell for each pair, in map order: its weighted residuals' sum over the root of their count."""
    problem, x = findings.solved
    n = len(x)
    total, count = _cells(findings, problem.a, problem.b, residuals(problem, x)[1], _MOST_CELLS)
    values = np.ma.masked_where(count == 0, total / np.sqrt(np.maximum(count, 1)))
    rounding = math.sqrt(negligible_cost(problem, x)) or 1.0
    limit = max(float(np.quantile(np.abs(values.compressed()), 0.99)) if count.any() else 0.0, rounding)
    extent = (0.5, n + 0.5, n + 0.5, 0.5)
    image = axes.imshow(values, "RdBu_r", vmin=-limit, vmax=limit, extent=extent, interpolation="nearest")
    axes.set(title="Residuals in map order", facecolor="#bbbbbb")
    axes.figure.colorbar(image, cax=axes.inset_axes((1.04, 0, 0.04, 1)), label="√w · (fitted − measured)")
    _name_rows_and_columns(axes, findings, most_names)


def draw_data(axes: Axes, findings: Findings, most_names: int = 3 * _MOST_NAMES // 2) -> None:
    """A cell for each pair, in map order, with its value before any modelling. Near pairs are dark."""
    assert findings.model
    (values, colouring), n = _data_cells(findings), len(findings.solution.order)
    image = axes.imshow(values, extent=(0.5, n + 0.5, n + 0.5, 0.5), **colouring)
    axes.set(title="The data in map order", facecolor=_NO_DATA)
    bar = axes.inset_axes((1.03, 0, 0.035, 1))
    axes.figure.colorbar(image, cax=bar, label=label(findings.model.data.name))
    _name_rows_and_columns(axes, findings, most_names)


def draw_data_by_group(figure: FigureBase, findings: Findings) -> None:
    """The squares along the diagonal of `draw_data`, each enlarged."""
    (values, colouring), groups = _data_cells(findings), drawn_groups(findings)
    borders = (
        np.cumsum([0, *map(len, findings.solution.components)]) * len(values) / len(findings.solution.order)
    )
    for number, axes in zip(groups, _panels(figure, len(groups)), strict=True):
        own = slice(math.floor(borders[number - 1]), math.ceil(borders[number]))
        axes.imshow(values[own, own], **colouring)
        axes.set(xticks=[], yticks=[], facecolor=_NO_DATA)
        axes.set_title(f"Group {number}", fontsize=8, pad=3)
        axes.spines[:].set_visible(False)


def size_of_panels(count: int) -> tuple[float, float]:
    """The inches that a panel for each of so many groups needs on a page."""
    rows, columns = _grid(count)
    side = min(5.0, 10 / columns)
    return columns * side, rows * side


def draw_against(figure: FigureBase, findings: Findings, other: OtherMap, moved: Sequence[Move]) -> None:
    """A panel for each group, with a dot for each point that both maps have."""
    solution, groups = findings.solution, compared(findings, other)
    has_moved = {move.label for move in moved}
    for axes, (number, labels) in zip(_panels(figure, len(groups)), groups.items(), strict=True):
        dots = np.array([(other.positions[name], solution.positions[name]) for name in labels])
        area = float(np.clip(900 / len(labels) / math.sqrt(len(groups)), 8, 24))
        out_of_order = np.array([name in has_moved for name in labels])
        axes.scatter(dots[~out_of_order, 0], dots[~out_of_order, 1], area, BLUE, linewidths=0)
        axes.scatter(dots[out_of_order, 0], dots[out_of_order, 1], area, PINK, linewidths=0)
        if np.cov(dots.T)[0, 1] < 0:  # A map has no direction.
            axes.invert_yaxis()
        if moved and len(groups) == 1:
            move = moved[0]  # Only the furthest is named, since moved points often lie close together.
            at = move.other_position, move.position
            axes.annotate(
                label(move.label, 16), at, (4, -7), textcoords="offset points", size=7, in_layout=False
            )
        group = f"{words_for(findings).group.capitalize()} {number}"
        axes.set_title(group if len(solution.components) > 1 else f"Against the {other.name}")
        axes.locator_params(nbins=5 if len(groups) == 1 else 2)
        if len(groups) > 1:
            axes.tick_params(labelsize=6, length=2, pad=1)
            axes.set_title(group, fontsize=7, pad=2)
    key = "; pink dots have moved" if moved else ""
    figure.supxlabel(f"{'place' if other.is_order else 'position'} in the {other.name}{key}", fontsize=9)
    figure.supylabel(label(with_unit("position on this map", solution)), fontsize=9)


def draw_ranges(axes: Axes, findings: Findings) -> None:
    """A bar over the ranks that each point can take, less its own."""
    order, bins = findings.solution.order, findings.bins
    assert bins
    own = np.array([rank for labels in findings.solution.components for rank in range(1, len(labels) + 1)])
    at, width = np.arange(1, len(order) + 1), float(np.clip(420 / len(order), 0.4, 8))
    low, high = np.array([bins.ranks[name] for name in order]).T - own
    axes.vlines(at, low - 0.3, high + 0.3, BLUE, linewidth=width, label="ranks in the rivals")
    starts = np.cumsum([len(group) for group in bins.groups])[:-1] + 0.5
    if 0 < len(starts) <= _MOST_BORDERS:
        axes.vlines(
            starts, 0, 0.06, GREEN, transform=axes.get_xaxis_transform(), lw=0.8, label="border of two bins"
        )
    reach = 1.15 * max(1, high.max(), -low.min()) + 0.5
    axes.set(title="How far a rival can move each point", ylabel="ranks to the left (−) or right (+)")
    axes.set_ylim(-reach, reach)
    axes.yaxis.set_major_locator(MaxNLocator(7, integer=True))
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, borderaxespad=0)
    _name_points(axes, findings, _MOST_NAMES * 3 // 2)


def draw_support(axes: Axes, findings: Findings) -> None:
    """A dot at the cheapest reversal found for each joint, and a line down to what is proved."""
    support, order = findings.support, findings.solution.order
    assert support is not None
    place = {name: index + 1.5 for index, name in enumerate(order)}
    for verdict, colour in (("firm", BLUE), ("weak", RED), ("open", GREY)):
        if joints := [joint for joint in support if joint.verdict == verdict]:
            at, found = [place[joint.left] for joint in joints], [joint.found for joint in joints]
            if verdict == "firm":
                axes.vlines(at, [joint.lower for joint in joints], found, colour, alpha=0.3)
            axes.scatter(
                at, found, s=22 if len(order) < 80 else 8, c=colour, clip_on=False, label=VERDICTS[verdict]
            )
    axes.axhline(support.threshold, color="black", linestyle=":", linewidth=1, label="limit of a rival")
    highest = max((joint.found for joint in support), default=0.0)
    axes.set_yscale("symlog", linthresh=max(support.threshold, 1e-4 * highest) or 1.0)
    axes.set(title="The cheapest reversal found of each joint", ylabel="extra cost")
    axes.set_ylim(0, 2 * max(highest, support.threshold) or 1)
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=4, borderaxespad=0)
    _name_points(axes, findings, _MOST_NAMES * 3 // 2)


def draw_intervals(axes: Axes, findings: Findings) -> None:
    """Each point's interval over the copies, less its position."""
    solution, framework = findings.solution, set(findings.framework)
    intervals = findings.bootstrap.intervals if findings.bootstrap else {}
    width = float(np.clip(350 / len(solution.order), 0.4, 6))
    for kept, colour, kind in (
        (False, PALE, f"other {words_for(findings).point}s"),
        (True, BLUE, "framework"),
    ):
        rows = [
            (place, *(end - solution.positions[name] for end in intervals[name]))
            for place, name in enumerate(solution.order, 1)
            if name in intervals and (name in framework) == kept
        ]
        if rows:
            at, low, high = np.transpose(rows)
            axes.vlines(at, low, high, colour, linewidth=width, label=kind)
    axes.axhline(0, color=GREY, linewidth=0.8)
    axes.set(title="95% intervals", ylabel=label(with_unit("distance from the position", solution)))
    if framework:
        legend = axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderaxespad=0)
        for line in legend.get_lines():
            line.set_linewidth(3)
    _name_points(axes, findings, _MOST_NAMES * 3 // 2)


def draw_positions(axes: Axes, findings: Findings, most_names: int) -> None:
    """Each point's position against its place in the order, in the band of its interval."""
    solution, intervals = findings.solution, findings.bootstrap.intervals if findings.bootstrap else {}
    at = np.arange(1, len(solution.order) + 1)
    low, high = np.transpose([intervals.get(name, (np.nan, np.nan)) for name in solution.order])
    axes.stairs(
        high, np.append(at, at[-1] + 1) - 0.5, baseline=low, fill=True, color="#d5e7f4", label="95% interval"
    )
    x, kept = (
        np.array([solution.positions[name] for name in solution.order]),
        np.isin(solution.order, findings.framework),
    )
    area = float(np.clip(1500 / len(at), 3, 22))
    axes.scatter(at[~kept], x[~kept], area / 2, GREY, linewidths=0)
    if kept.any():
        axes.scatter(at[kept], x[kept], area, BLUE, linewidths=0, label="framework")
    axes.use_sticky_edges = False
    axes.set(title="Positions", ylabel=label(with_unit("position", solution)))
    axes.legend(
        loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderaxespad=0, markerscale=(22 / area) ** 0.5
    )
    _name_points(axes, findings, most_names)


def _data_cells(findings: Findings) -> tuple[Floats, dict[str, Any]]:
    """The heat map's values, and the keywords with which `imshow` colours them."""
    assert findings.model
    data, known = findings.model.data, np.isfinite(findings.model.data.value)
    total, count = _cells(findings, data.a[known], data.b[known], data.value[known], _MOST_CELLS_OF_DATA)
    values = np.where(count > 0, total / np.maximum(count, 1), np.nan)
    positive = values[values > 0]
    low, high = np.quantile(positive, [0.01, 0.99]) if len(positive) else (0.5, 1.0)
    # Unlinked markers scatter about a fraction of one half, and contacts fall over powers of ten.
    scale = Normalize(0, min(high, 0.5) if findings.model.assay == "linkage" else high)
    if data.high_is_near and high > 10 * low:
        values, scale = np.maximum(values, low), LogNorm(low, high)
    colours = colormaps["YlGnBu" if data.high_is_near else "YlGnBu_r"].resampled(_SHADES)
    return values, {"cmap": colours, "norm": scale, "interpolation": "none"}


def _cells(findings: Findings, a: Ints, b: Ints, values: Floats, most: int) -> tuple[Floats, Floats]:
    """The sum and the count of the pairs' values in each cell. Past `most` points, neighbours share cells."""
    order = findings.solution.order
    place, size = {name: index for index, name in enumerate(order)}, min(len(order), most)
    cell = np.array([place[name] for name in findings.problem.labels]) * size // len(order)
    pair = cell[a] * size + cell[b]
    total, count = (np.bincount(pair, own, size * size).reshape(size, size) for own in (values, None))
    return (total + total.T).astype(float), (count + count.T).astype(float)


def compared(findings: Findings, other: OtherMap) -> dict[int, list[str]]:
    """The points that the other map has too, for each group that has some."""
    numbered = enumerate(findings.solution.components, 1)
    shared = [(number, [name for name in order if name in other.positions]) for number, order in numbered]
    return dict([pair for pair in shared if len(pair[1]) > 1][:MOST_GROUPS])


def _grid(count: int) -> tuple[int, int]:
    columns = math.ceil(math.sqrt(count)) or 1
    return math.ceil(count / columns) or 1, columns


def _panels(figure: FigureBase, count: int) -> list[Axes]:
    grid = figure.add_gridspec(*_grid(count))
    return [figure.add_subplot(grid[place]) for place in range(count)]


def _name_points(axes: Axes, findings: Findings, most: int) -> None:
    """Along the bottom: the labels if they are few, and otherwise the groups, or places in the order."""
    order, groups = findings.solution.order, drawn_groups(findings)
    axes.set_xlim(0.5, len(order) + 0.5)
    if len(order) <= most:
        turn = 90 if sum(map(len, order)) > most else 0
        axes.set_xticks(
            range(1, len(order) + 1), [label(name, 14) for name in order], rotation=turn, fontsize=7
        )
    elif len(groups) > 1:
        borders = np.cumsum([0, *map(len, findings.solution.components)]) + 0.5
        middles: dict[int, float] = {}
        for number in groups:  # A number that would touch the last one is left out.
            middle = (borders[number - 1] + borders[number]) / 2
            if middle - max(middles.values(), default=-math.inf) > len(order) / (0.8 * most):
                middles[number] = middle
        axes.set_xticks(list(middles.values()), list(map(str, middles)), fontsize=7)
        axes.set_xticks([borders[0], *borders[list(groups)]], minor=True)
        axes.tick_params("x", length=0)
        axes.set_xlabel(words_for(findings).group)
    else:
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
        axes.set_xlabel("place in the order")


def _name_rows_and_columns(axes: Axes, findings: Findings, most: int) -> None:
    """The rows of a square get the ticks of its columns."""
    _name_points(axes, findings, most)
    if isinstance(axes.xaxis.get_major_locator(), MaxNLocator):
        axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))
        return
    axes.set_yticks(axes.get_xticks(), [tick.get_text() for tick in axes.get_xticklabels()], fontsize=7)
    axes.set_yticks(axes.get_xticks(minor=True), minor=True)
    axes.tick_params(length=0)
