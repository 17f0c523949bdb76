"""The map itself: strips of the line, with evenly spaced labels tied to their points."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import FigureBase

from pointplace.model.solution import Solution
from pointplace.report.figures import BLUE, GREY, RED, label

_LABELS_A_STRIP = 60
_MOST_STRIPS_A_COMPONENT = 6
_MOST_STRIPS = 25
_LONGEST_LABEL = 24


@dataclass(frozen=True)
class _Strip:
    title: str
    labels: Sequence[str]
    beyond: str | None
    """The next point of the component, which starts the next strip."""

    @property
    def upright(self) -> bool:
        """Whether the labels fit side by side without being turned."""
        return len(self.labels) * (self.longest + 2) <= 90

    @property
    def longest(self) -> int:
        return min(_LONGEST_LABEL, max(map(len, self.labels)))


def map_height(solution: Solution) -> float:
    """In inches."""
    return sum(
        1.0 + 0.2 * bool(strip.title) + (0.1 if strip.upright else 0.065 * strip.longest)
        for strip in _strips(solution)
    )


def draw_map(figure: FigureBase, solution: Solution, weak: Collection[str]) -> None:
    """`weak` holds the left point of each weak joint."""
    strips = _strips(solution)
    for axes, strip in zip(figure.subplots(len(strips), squeeze=False)[:, 0], strips, strict=True):
        _draw_strip(axes, strip, solution, weak)
    if missing := len(solution.order) - sum(len(strip.labels) for strip in strips):
        figure.supxlabel(f"{missing:,} points of smaller components are not drawn", fontsize=9)


def _strips(solution: Solution) -> list[_Strip]:
    strips: list[_Strip] = []
    for number, order in enumerate(solution.components, 1):
        count = min(math.ceil(len(order) / _LABELS_A_STRIP), _MOST_STRIPS_A_COMPONENT)
        if strips and (len(strips) + count > _MOST_STRIPS or len(order) == 1):
            break
        size = math.ceil(len(order) / count)
        for start in range(0, len(order), size):
            end = min(start + size, len(order))
            title = [f"Component {number}"] * (len(solution.components) > 1)
            title += [f"points {start + 1:,} to {end:,}"] * (count > 1)
            beyond = order[end] if end < len(order) else None
            strips.append(_Strip(", ".join(title).capitalize(), order[start:end], beyond))
    return strips


def _draw_strip(axes: Axes, strip: _Strip, solution: Solution, weak: Collection[str]) -> None:
    labels, n = strip.labels, len(strip.labels)
    x = np.array([solution.positions[name] for name in labels])
    last = solution.positions[strip.beyond] if strip.beyond else x[-1]
    span = (last - x[0]) or 1.0
    left, right = x[0] - 0.02 * span, x[0] + 1.02 * span
    slots = left + (right - left) * (np.arange(n) + 0.5) / n
    paths = [[(own, 0), (own, -0.2), (slot, -0.85), (slot, -1)] for own, slot in zip(x, slots, strict=True)]
    paths.append([(last, 0), (last, -0.2), (right, -0.85), (right, -1)])
    step = math.ceil(n / _LABELS_A_STRIP)
    wedges = [paths[i] + paths[i + 1][::-1] for i in range(n) if labels[i] in weak]
    axes.add_collection(PolyCollection(wedges, facecolors=RED, alpha=0.4, linewidths=0))
    axes.add_collection(LineCollection(paths[:n:step], colors=GREY, linewidths=0.6))
    axes.plot([x[0], last], [0, 0], color=BLUE, linewidth=1.5)
    axes.plot(x, np.zeros(n), "o" if n <= 30 else "|", color=BLUE, markersize=5 if n <= 30 else 8)
    for name, slot in zip(labels[::step], slots[::step], strict=True):
        axes.text(
            slot,
            -1.06,
            label(name, _LONGEST_LABEL),
            ha="center",
            va="top",
            rotation=0 if strip.upright else 90,
            fontsize=10 if n <= 12 else 8,
        )
    axes.set(xlim=(left, right), ylim=(-1, 0.25), yticks=[], title=strip.title)
    axes.xaxis.tick_top()
    axes.tick_params(labelsize=8, colors="#57606a")
    axes.xaxis.set_major_formatter("{x:,.10g}")
    axes.spines[:].set_visible(False)
