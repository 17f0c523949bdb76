"""One live line on standard error, if that is a terminal."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.live import Live
from rich.spinner import Spinner
from rich.text import Text

from pointplace.model.solution import Progress
from pointplace.report.terminal import err

_JOBS = {"optima": "blocks searched", "support": "proofs finished", "bootstrap": "replicates"}


class StatusLine:
    """Holds the latest news. The display draws it a few times a second, so telling it costs little."""

    def __init__(self) -> None:
        self._text = "Solving"
        self._spinner = Spinner("line")

    def solving(self, moment: Progress) -> None:
        self._text = (
            f"{moment.seconds:.0f} s  nodes {moment.nodes:,}  cost {moment.cost:.8g}  "
            f"gap {100 * moment.gap:.3g}%"
        )

    def analysing(self, name: str) -> Callable[[int, int], None]:
        self._text = name.capitalize()

        def tell(finished: int, count: int) -> None:
            self._text = f"{name.capitalize()}: {finished:,} of {count:,} {_JOBS[name]}"

        return tell

    def __rich__(self) -> Spinner:
        self._spinner.text = Text(f"{self._text}  (Ctrl-C keeps the best so far)")
        return self._spinner


@contextmanager
def status_line() -> Iterator[StatusLine]:
    """The line is gone afterwards."""
    line = StatusLine()
    if not err.is_terminal:
        yield line
        return
    with Live(line, console=err, transient=True, refresh_per_second=5):
        yield line
