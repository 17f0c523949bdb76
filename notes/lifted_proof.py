"""The picture in lifted-and-stars.md: `python notes/lifted_proof.py FILE`. Its seconds are processor time."""

import sys
from pathlib import Path
from time import process_time

import pointplace
from pointplace.report.figures import BLUE, GREY, RED, new_figure, render, styled

ROUNDS = []
"""The seconds so far, the bound over the cutoff, the pairs left undecided, and the form of each round."""


class Recorded:
    """`lifted`, with a note of each round."""

    trees = ("pairs",)

    def __init__(self, problem, run):
        self.lifted, self.seconds = pointplace.built_in("lifted", problem, run), 0.0
        self.pairs = problem.n_points * (problem.n_points - 1) // 2
        ROUNDS[:] = [(0.0, 0.0, self.pairs - 1, "")]

    def bound(self, node, cutoff):
        started = process_time()
        answer = self.lifted.bound(node, cutoff)
        self.seconds += process_time() - started
        if node.depth == 0 and isinstance(answer, pointplace.Evaluation):
            if answer.value >= cutoff:
                ROUNDS.append((self.seconds, 1.0, 0, "proved"))
            else:
                undecided = self.pairs - int(node.before.sum()) - len(answer.implied)
                model = answer.state.model
                form = "groups" if model.in_groups else "stars" if model.in_stars else "whole"
                ROUNDS.append((self.seconds, max(ROUNDS[-1][1], answer.value / cutoff), undecided, form))
        return answer


def picture():
    seconds, shares, undecided, forms = zip(*ROUNDS, strict=True)
    gaps = [100 * (1 - share + 1e-6) for share in shares]
    drawn = new_figure(9, 3.4)
    left, right = drawn.subplots(1, 2, sharex=True)
    left.step(seconds, gaps, "o-", where="post", color=BLUE, markevery=slice(1, None))
    left.axhline(1e-4, color=GREY, linestyle=":")
    left.set(yscale="log", xlabel="processor seconds", ylabel="gap")
    left.yaxis.set_major_formatter(lambda gap, _: f"{gap:g}%")
    for moment, gap, form in zip(seconds, gaps, forms, strict=True):
        left.annotate(form, (moment, gap), (-6, 3), textcoords="offset points", ha="right")
    right.step(seconds, undecided, "o-", where="post", color=RED, markevery=slice(1, None))
    right.set(xlabel="processor seconds", ylabel="undecided pairs")
    for axes in (left, right):
        axes.grid(True)
    return drawn


if __name__ == "__main__":
    for warm_up in ("lifted", "stars"):  # So that loading the kernels is not counted.
        pointplace.solve(pointplace.generate(60, cells=2)[0], f"{warm_up}:steps=1", time_limit=1)
    solver = pointplace.BranchAndBound(bound=Recorded)
    pointplace.solve(pointplace.read(sys.argv[1]), solver, threads=1, time_limit=None)
    with styled():
        Path(__file__).with_name("lifted-proof.png").write_bytes(render(picture(), "png"))
