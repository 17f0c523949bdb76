"""The `pointplace` command."""

import atexit
import gc
import logging
import os
import pkgutil
import signal
import sys
from contextlib import suppress
from importlib import import_module
from typing import Annotated, NoReturn

import typer

from pointplace.base.ctrl_c import as_a_command, first_signal
from pointplace.base.errors import InputError, SolverError
from pointplace.base.version import VERSION
from pointplace.cli import commands
from pointplace.cli.failures import CLOSED_PIPE, failure_of
from pointplace.cli.hang_up import outlive_the_terminal


def _show_version(asked: bool) -> None:
    if asked:
        print(f"pointplace {VERSION}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Place points on a line from noisy distances, and prove that no placement fits better."""


def build_app() -> typer.Typer:
    app = typer.Typer(
        no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None
    )
    app.callback()(_options)
    for module in pkgutil.iter_modules(commands.__path__):
        app.command(module.name)(import_module(f"{commands.__name__}.{module.name}").command)
    return app


def main(arguments: list[str] | None = None) -> None:
    """Exits with 0 when done, 1 when a check failed, 2 on bad input or usage, and 128 plus the number of a
    signal that stopped it: 130 for Ctrl-C, 143 for SIGTERM and 129 for SIGHUP.

    `failures` has the statuses for a failure of the machine.
    """
    # Imports and numba's compiler make millions of objects, and would spend a tenth of their time collecting.
    gc.set_threshold(50_000, 20, 20)
    # Nor need the interpreter look through them all as it exits.
    atexit.register(gc.freeze)
    log = logging.getLogger("pointplace")
    log.handlers, log.propagate = [_LogToStderr()], False
    log.setLevel(logging.INFO)
    outlive_the_terminal()
    try:
        with as_a_command():
            _run(arguments)
    except KeyboardInterrupt:
        sys.exit(128 + (first_signal() or signal.SIGINT))
    except SystemExit as end:
        # A failure keeps its status. The signal may well have ended the pipe's reader too.
        if (number := first_signal()) and end.code in (None, 0, 128 + signal.SIGINT, CLOSED_PIPE):
            sys.exit(128 + number)
        raise


def _run(arguments: list[str] | None) -> None:
    try:
        try:
            build_app()(arguments, prog_name="pointplace")
        finally:
            if sys.stdout:
                sys.stdout.flush()
    except (Exception, SystemExit) as error:
        if failure := failure_of(error):
            _fail(*failure)
        if isinstance(error, InputError | SolverError):
            _fail(str(error), 2 if isinstance(error, InputError) else 1)
        # Every run ends in SystemExit, and one that loaded no plug-in need not import their module.
        plugins = sys.modules.get("pointplace.engine.plugins")
        if not (plugins and plugins.plugin_place(error)):
            raise
        _fail(f"a plug-in raised {plugins.describe_error(error)}. `pointplace check` finds a small case.", 1)


class _LogToStderr(logging.Handler):
    """Looks the stream up each time, so that a message goes above a live status line."""

    def emit(self, record: logging.LogRecord) -> None:
        with suppress(OSError):
            print(self.format(record), file=sys.stderr)


def _fail(message: str, status: int) -> NoReturn:
    from pointplace.report.terminal import err, show

    with suppress(OSError, SystemExit):
        show(f"Error: {message}", console=err)
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:  # Python would try again as it exits, and change the status.
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
    sys.exit(status)
