"""One live line on standard error, if that is a terminal."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import perf_counter

from rich.live import Live
from rich.spinner import Spinner
from rich.text import Text

from pointplace.model.solution import ClusterProgress, Progress
from pointplace.report.terminal import err, safe

_JOBS = {"optima": "blocks searched", "support": "proofs finished", "bootstrap": "copies"}
_HINT = "  (Ctrl-C keeps the best so far)"


class StatusLine:
    """Holds the latest news. The display draws it a few times a second, so telling it costs little."""

    def __init__(self, text: str = "") -> None:
        self._text, self._hint = text or "Solving", "" if text else _HINT
        self._spinner, self._since = Spinner("line"), perf_counter() if text else None

    def say(self, text: str) -> None:
        self._text = text

    def solving(self, moment: Progress, solver: str = "") -> None:
        self._hint, self._since = _HINT, None
        cluster = ""
        if isinstance(moment, ClusterProgress):
            cluster = f"workers {moment.workers:,}  open nodes {moment.open_nodes:,}  "
        self.say(
            f"{solver}{solver and '  '}{moment.seconds:.0f} s  {cluster}nodes {moment.nodes:,}  "
            f"cost {moment.cost:.8g}  gap {100 * moment.gap:.3g}%"
        )

    def copying(self, finished: int, count: int) -> None:
        self.say(f"Drawing the experiment again: {finished:,} of {count:,} copies")

    def analysing(self, name: str) -> Callable[[int, int], None]:
        title = name.capitalize()
        self.say(title)
        return lambda finished, count: self.say(f"{title}: {finished:,} of {count:,} {_JOBS[name]}")

    def __rich__(self) -> Spinner:
        seconds = "" if self._since is None else f"  {perf_counter() - self._since:.0f} s"
        self._spinner.text = Text(safe(self._text) + seconds + self._hint)
        return self._spinner


@contextmanager
def status_line(text: str = "") -> Iterator[StatusLine]:
    """With `text`, it starts at a step other than a solve. The line is gone afterwards."""
    line = StatusLine(text)
    if not err.is_terminal:
        yield line
        return
    with Live(line, console=err, transient=True, refresh_per_second=5):
        yield line
