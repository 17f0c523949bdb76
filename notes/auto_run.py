"""The picture in any-size.md: `python notes/auto_run.py FILE SECONDS`, on an idle machine."""

import re
import sys
from pathlib import Path

import pointplace
from pointplace.model.solution import Progress
from pointplace.report.figures import BLUE, GREY, new_figure, render, styled


def picture(moments: list[Progress], steps: tuple[str, ...]):
    """Each step that narrows the gap by a tenth is named at the moment of its gap."""
    drawn = new_figure(8, 3.6)
    axes = drawn.subplots()
    axes.step([m.seconds for m in moments], [100 * m.gap for m in moments], where="post", color=BLUE)
    earlier = 100.0
    for step in steps:
        if (left := re.search(r"a gap of (\S+)%", step)) and (gap := float(left[1])) < 0.9 * earlier:
            moment = next(m for m in moments if 100 * m.gap <= 1.01 * gap)
            name = re.sub(r": (a pass by (.*?)\. It|.*).*", lambda m: f":\n{m[2]}" if m[2] else "", step)
            axes.plot(moment.seconds, gap, "o", color=BLUE)
            axes.annotate(
                name, (moment.seconds, gap), (-5, -5), textcoords="offset points", ha="right", va="top"
            )
            earlier = gap
    axes.set(xscale="log", yscale="log", xlabel="seconds, on one thread", ylabel="gap")
    axes.set_ylim(bottom=earlier / 3)
    axes.xaxis.set_major_formatter(lambda seconds, _: f"{seconds:g}")
    axes.yaxis.set_major_formatter(lambda gap, _: f"{gap:g}%")
    axes.grid(True, color=GREY, alpha=0.3)
    return drawn


if __name__ == "__main__":
    moments: list[Progress] = []
    found = pointplace.solve(
        pointplace.read(sys.argv[1]), threads=1, time_limit=float(sys.argv[2]), progress=moments.append
    )
    print(*found.steps, sep="\n")
    with styled():
        Path(__file__).with_name("auto-run.png").write_bytes(render(picture(moments, found.steps), "png"))
