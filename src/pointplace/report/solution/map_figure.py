"""The map itself: a bar, and labels tied to their points. One group lies in strips, and several stand."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import FigureBase
from scipy.optimize import isotonic_regression

from pointplace.analysis.findings import Findings
from pointplace.base.arrays import Floats
from pointplace.base.text import counted
from pointplace.report.figures import BLUE, GREEN, GREY, INK, PALE, RED, label
from pointplace.report.solution.account import with_unit, words_for

MOST_GROUPS = 30
_LABELS_A_STRIP, _LONGEST_IN_A_STRIP = 60, 24
_LETTERS_A_STRIP = 90
_GROUPS_A_ROW, _LONGEST_IN_A_GROUP = 10, 16
_BAR = "#e4e9ef"


def drawn_groups(findings: Findings) -> dict[int, Sequence[str]]:
    """The components that are drawn, by their numbers."""
    components = findings.solution.components
    joined = [pair for pair in enumerate(components, 1) if len(pair[1]) > 1]
    return dict(joined[:MOST_GROUPS] or [(1, components[0])])


class MapFigure:
    """For a figure 10 inches wide. A `compact` one names fewer points, to leave room for other panels."""

    def __init__(self, findings: Findings, compact: bool = False) -> None:
        self._solution, self._bins, self._words = findings.solution, findings.bins, words_for(findings)
        self._framework, self._doubtful = set(findings.framework), findings.doubtful
        self._groups = drawn_groups(findings)
        if len(self._groups) == 1:
            self._most_labels = _LABELS_A_STRIP * (1 if compact else 6)
        else:
            self._most_labels = 30 if compact else 50

    @property
    def height(self) -> float:
        """In inches."""
        if len(self._named) > 1:
            return self._shape[0] * (0.6 + 0.115 * max(8, *map(len, self._named)))
        strips = _strips(self._named[0])
        return sum(
            1.2 + (0.1 if _upright(own) else 0.07 * _longest(own, _LONGEST_IN_A_STRIP)) for own in strips
        )

    @property
    def caption(self) -> str:
        solution, point, sentences = self._solution, self._words.point, []
        if self._framework:
            sentences.append("The framework is in bold.")
        if any(name in self._doubtful for order in self._groups.values() for name in order):
            sentences.append(f"Doubtful {point}s are in orange.")
        if self._bins and len(self._bins.groups) < len(solution.order):
            sentences.append("A green bar joins the points of one bin.")
        if len(self._named) == 1 and len(self._named[0]) > _LABELS_A_STRIP:
            sentences.append("Each row has its own scale.")
        if sum(len(own) > 1 for own in solution.components) > MOST_GROUPS:
            sentences.append(f"Only the {MOST_GROUPS} largest {self._words.group}s are drawn.")
        if (named := sum(map(len, self._named))) < len(solution.order):
            sentences.append(f"The picture names {named:,} of the {counted(len(solution.order), point)}.")
        return " ".join(sentences)

    def draw(self, figure: FigureBase) -> None:
        if len(self._groups) == 1:
            self._draw_strips(figure)
        else:
            self._draw_side_by_side(figure)

    @cached_property
    def _named(self) -> list[Sequence[str]]:
        """For each group, all its points if every group's fit. Or else doubtful ones, and the framework."""
        orders = list(self._groups.values())
        if max(map(len, orders)) <= self._most_labels:
            return orders
        named: list[Sequence[str]] = []
        for order in orders:
            doubtful = self._thinned(
                [name for name in order if name in self._doubtful], self._most_labels // 4
            )
            rest = [name for name in order if name in self._framework] or order
            chosen = {*doubtful, *self._thinned(rest, self._most_labels - len(doubtful))}
            if len(chosen) < self._most_labels // 8:  # So small a framework would leave the map bare.
                chosen.update(self._thinned(order, self._most_labels // 2))
            named.append([name for name in order if name in chosen])
        return named

    @cached_property
    def _shape(self) -> tuple[int, int]:
        """The rows and columns of groups. A column has room for the bar, the lines and the longest label."""
        width = 0.4 + 0.068 * max(_longest(own, _LONGEST_IN_A_GROUP) for own in self._named)
        rows = math.ceil(len(self._named) / min(_GROUPS_A_ROW, int(9.4 / width)))
        return rows, math.ceil(len(self._named) / rows)

    def _thinned(self, names: Sequence[str], most: int) -> Sequence[str]:
        """At most so many: those nearest to evenly spaced positions."""
        if len(names) <= most:
            return names
        x = np.array([self._solution.positions[name] for name in names])
        nearest = np.abs(x - np.linspace(x[0], x[-1], most)[:, None]).argmin(axis=1)
        return [names[place] for place in np.unique(nearest)]

    def _slots(self, named: Sequence[str], room: float, first: float, last: float) -> Floats:
        """Where the labels go: as near to their points as they can be, with `room` between them."""
        x, taken = np.array([self._solution.positions[name] for name in named]), room * np.arange(len(named))
        # Less the room that earlier labels take, the slots need only rise.
        return np.clip(isotonic_regression(x - taken).x, first, last - taken[-1]) + taken

    def _draw_strips(self, figure: FigureBase) -> None:
        strips, (order,) = _strips(self._named[0]), self._groups.values()
        starts = [0, *(order.index(own[0]) for own in strips[1:]), len(order)]
        for row, axes in enumerate(figure.subplots(len(strips), squeeze=False)[:, 0]):
            self._draw_strip(axes, order[starts[row] : starts[row + 1]], strips[row])
            ranks = f"{self._words.point.capitalize()}s {starts[row] + 1:,} to {starts[row + 1]:,}: position"
            title = with_unit(ranks if len(strips) > 1 else "Position", self._solution)
            axes.set_title(label(title), fontsize=9)

    def _draw_strip(self, axes: Axes, order: Sequence[str], named: Sequence[str]) -> None:
        x = self._draw_bar(axes, order, turn=1)
        span = np.ptp(x) or 1.0
        left, right = x[0] - 0.02 * span, x[0] + 1.02 * span
        room = (right - left) / _labels_that_fit(named)
        slots = self._slots(named, room, left + room / 2, right - room / 2)
        self._draw_ties(axes, named, slots, room, turn=1)
        angle, size = 0 if _upright(named) else 90, 10 if len(named) <= 12 else 8
        for name, slot in zip(named, slots, strict=True):
            text = label(name, _LONGEST_IN_A_STRIP)
            axes.text(slot, 1.12, text, ha="center", va="top", rotation=angle, size=size, **self._style(name))
        axes.set(xlim=(left, right), ylim=(1.08, -0.25), yticks=[])
        axes.xaxis.tick_top()
        axes.tick_params(labelsize=8, colors="#57606a")
        axes.xaxis.set_major_formatter("{x:,.10g}")
        axes.spines[:].set_visible(False)

    def _draw_side_by_side(self, figure: FigureBase) -> None:
        grid = figure.subplots(*self._shape, squeeze=False, sharey=True)
        length = max(self._solution.positions[order[-1]] for order in self._groups.values()) or 1.0
        line = length / max(7, max(map(len, self._named)) - 1)
        # In the units of `_draw_ties`, whose lines are to be a quarter of an inch long in a narrow column.
        width = min(6, 9.4 / self._shape[1] / 0.25)
        for axes, (number, order), named in zip(grid.flat, self._groups.items(), self._named, strict=False):
            self._draw_bar(axes, order, turn=-1)
            slots = self._slots(named, line, 0, length)
            self._draw_ties(axes, named, slots, line, turn=-1)
            for name, slot in zip(named, slots, strict=True):
                text = label(name, _LONGEST_IN_A_GROUP)
                axes.text(1.1, slot, text, va="center", size=7, in_layout=False, **self._style(name))
            axes.set(xlim=(-0.3, width - 0.3), ylim=(1.04 * length, -0.04 * length), xticks=[])
            axes.tick_params(left=False, labelsize=8)
            axes.spines[:].set_visible(False)
            axes.set_title(f"{self._words.group.capitalize()} {number}", fontsize=9)
        for axes in grid.flat[len(self._named) :]:
            axes.set_axis_off()
        for axes in grid[:, 0]:
            axes.set_ylabel(label(with_unit("position", self._solution)))
            axes.tick_params(left=True)

    def _draw_bar(self, axes: Axes, order: Sequence[str], turn: int) -> Floats:
        """A bar with a tick for each point, whose positions it returns. A `turn` of −1 stands it upright."""
        x = np.array([self._solution.positions[name] for name in order])
        bar = (x[[0, -1]], [0, 0])[::turn]
        axes.plot(*bar, color=_BAR, linewidth=9, solid_capstyle="round", zorder=2)
        for colour in (GREY, BLUE, RED):
            at = x[[self._colour(name) == colour for name in order]]
            ticks = (at, np.zeros(len(at)))[::turn]
            axes.plot(*ticks, "|" if turn == 1 else "_", color=colour, ms=9, mew=0.6 if colour == GREY else 1)
        return x

    def _draw_ties(self, axes: Axes, named: Sequence[str], slots: Floats, room: float, turn: int) -> None:
        """A line from each point, at 0, to its label, at 1; and there a bar along each bin."""
        paths = [
            [corner[::turn] for corner in ((x, 0), (x, 0.3), (slot, 0.85), (slot, 1))]
            for x, slot in zip((self._solution.positions[name] for name in named), slots, strict=True)
        ]
        colours = [PALE if colour == GREY else colour for colour in map(self._colour, named)]
        axes.add_collection(LineCollection(paths, colors=colours, linewidths=0.6, zorder=1))
        slot_of, over = dict(zip(named, slots, strict=True)), 0.3 * room
        bins = [own for own in self._bins.groups if len(own) > 1] if self._bins else []
        members = ([slot_of[name] for name in own if name in slot_of] for own in bins)
        bars = [[(own[0] - over, 1)[::turn], (own[-1] + over, 1)[::turn]] for own in members if own]
        axes.add_collection(LineCollection(bars, colors=GREEN, linewidths=2.5, label="_bins"))

    def _colour(self, name: str) -> str:
        if name in self._doubtful:
            return RED
        return GREY if self._framework and name not in self._framework else BLUE

    def _style(self, name: str) -> dict[str, Any]:
        colour = {RED: RED, GREY: "#6b747e", BLUE: INK}[self._colour(name)]
        return {"color": colour, "weight": "bold" if name in self._framework else "normal"}


def _strips(named: Sequence[str]) -> list[Sequence[str]]:
    size = math.ceil(len(named) / math.ceil(len(named) / _LABELS_A_STRIP))
    return [named[start : start + size] for start in range(0, len(named), size)]


def _longest(labels: Sequence[str], most: int) -> int:
    return min(most, max(map(len, labels)))


def _upright(labels: Sequence[str]) -> bool:
    """Whether they fit side by side without being turned."""
    return len(labels) * (_longest(labels, _LONGEST_IN_A_STRIP) + 2) <= _LETTERS_A_STRIP


def _labels_that_fit(labels: Sequence[str]) -> float:
    """How many such labels a strip has room for."""
    if _upright(labels):
        return _LETTERS_A_STRIP / (_longest(labels, _LONGEST_IN_A_STRIP) + 2)
    return 1.2 * _LABELS_A_STRIP
