"""One line on a terminal that says what a long command is doing."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.live import Live
from rich.text import Text

from pointplace.model.solution import Progress
from pointplace.report.terminal import err, safe


@contextmanager
def status_line() -> Iterator[Callable[[str], None]]:
    """Gives the function that sets the line. Nothing is shown where standard error is no terminal."""
    if not err.is_terminal:
        yield lambda text: None
        return
    with Live(console=err, transient=True) as live:
        yield lambda text: live.update(Text(safe(text), no_wrap=True, overflow="ellipsis"))


@contextmanager
def solver_status() -> Iterator[Callable[[str, Progress], None] | None]:
    with status_line() as say:

        def progress(solver: str, at: Progress) -> None:
            say(f"{solver}: {at.seconds:.0f} s, {at.nodes:,} nodes, cost {at.cost:.7g}, gap {at.gap:.2%}")

        yield progress if err.is_terminal else None
