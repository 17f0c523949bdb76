"""A small process that ends a worker when the study is gone: `python -m ...guard PID`.

The worker cannot be trusted to do that itself, since a hung one may never run Python again. The guard's
standard input is a pipe from the study, which the system closes however the study dies.
"""

import sys
from contextlib import suppress

import psutil


def family(process: psutil.Process) -> list[psutil.Process]:
    """The process and all that it started."""
    try:
        return [process, *process.children(recursive=True)]
    except psutil.Error:
        return []


def kill(processes: list[psutil.Process]) -> None:
    for process in processes:
        with suppress(psutil.Error):
            process.kill()


def main(pid: int) -> None:
    with suppress(psutil.Error):
        worker = psutil.Process(pid)
        sys.stdin.buffer.read()
        kill(family(worker))


if __name__ == "__main__":
    main(int(sys.argv[1]))
