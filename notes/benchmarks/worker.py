"""Solves each line of standard input with whichever version of the package is on the path."""

import json
import resource
import signal
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from time import perf_counter
from typing import Any

from cases import Case

import pointplace
from pointplace import solve as run

try:
    from pointplace.base.clock import now
except ImportError:  # The first release.
    from pointplace.model.clock import now


def solve(
    case: Case,
    solver: str,
    until_gap: float = -1,
    until_cost: float = -1,
    certify: bool = False,
    watch: bool = False,
    **settings: Any,
) -> dict[str, Any]:
    """A run that reaches `until_gap` or `until_cost` is stopped there, and `arrived` says when that was.

    `watch` keeps each (seconds, gap) on the way. The seconds include the writing of a certificate.
    """
    problem, progress, arrived = case.problem(), [], []
    watch = watch or max(until_gap, until_cost) >= 0

    def there(moment: Any) -> bool:
        return moment.gap <= until_gap or moment.cost <= until_cost

    def listen(moment: Any) -> None:
        if not progress or moment.gap < 0.99 * progress[-1][1]:
            progress.append((moment.seconds, moment.gap))
        if not arrived and there(moment):
            arrived.append(moment.seconds)
            signal.raise_signal(signal.SIGINT)

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "proof.npz")
        if certify:
            settings["certificate"] = path
        started = now()
        found = run(problem, solver, progress=listen if watch else None, **settings)
        answer = {"seconds": now() - started, "GB": _peak_gigabytes(), "points": problem.n_points}
        if found.stop_reason == "interrupted" and not arrived:
            raise KeyboardInterrupt
        answer |= {key: getattr(found, key) for key in ("nodes", "status", "stop_reason", "route")}
        answer |= {key: getattr(found, key) for key in ("cost", "lower_bound", "gap")}
        answer["arrived"] = arrived[0] if arrived else found.seconds if there(found) else None
        return answer | {"progress": progress} | (_checked(path, problem) if certify else {})


def _checked(path: Path, problem: pointplace.Problem) -> dict[str, Any]:
    verify = pointplace.verify
    with suppress(OSError):  # Linux then forgets the solve's peak.
        Path("/proc/self/clear_refs").write_text("5")
    started = perf_counter()
    checked = verify(path, problem)
    if checked.status == "failed":
        raise AssertionError(f"The certificate fails: {checked.failure}")
    return {
        "check seconds": perf_counter() - started,
        "GB of the check": _peak_gigabytes(),
        "checked gap": max(0.0, 1 - checked.lower_bound / checked.cost),
        "accepted": checked.status == "optimal",
        "MB": path.stat().st_size / 1e6,
    }


def _peak_gigabytes() -> float:
    if sys.platform == "linux":  # getrusage would count the parent's peak too
        return 1024e-9 * int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e9


if __name__ == "__main__":
    for line in sys.stdin:
        case, solver, settings = json.loads(line)
        print(json.dumps(solve(Case(**case), solver, **settings)), flush=True)
