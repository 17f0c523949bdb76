"""`pointplace compile`."""

import os

from pointplace.base.ctrl_c import first_signal
from pointplace.base.errors import InputError


def command() -> None:
    """Compile every kernel now, for an image or a cluster."""
    from pointplace.base.compiled import cache_folders
    from pointplace.cli.progress import status_line
    from pointplace.cli.warm_up import jobs
    from pointplace.report.terminal import show

    if not cache_folders():
        raise InputError("No folder can hold compiled kernels. Set NUMBA_CACHE_DIR to one that is writable.")
    work = jobs()
    with status_line("Compiling") as line:
        for number, (name, job) in enumerate(work.items(), 1):
            line.say(f"Compiling {number} of {len(work)}: {name}")
            job()
            if first_signal():  # A solve takes the signal for itself, and returns.
                raise KeyboardInterrupt
    show(f"Every kernel is compiled, under {os.path.commonpath(cache_folders())}.")
