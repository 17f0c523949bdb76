"""Two threads against one, on the long proofs of the other rows."""

from statistics import median

from frame import Bench, Case, Outcome, Row, chart_of

_LONG = 10
_SPEED_UP = 1.5


def _measure(bench: Bench) -> Outcome:
    long = {str(Case(**proof["case"])): proof for proof in bench.earlier_proofs if proof["seconds"] > _LONG}
    table = []
    for name, proof in list(long.items())[: 1 if bench.quick else None]:
        threads = 3 - proof["threads"]
        # Past twice the time, one thread's time-out says all that the target asks.
        again = bench.solve(Case(**proof["case"]), seconds=2 * proof["seconds"], threads=threads)
        seconds = {proof["threads"]: proof["seconds"], threads: again.seconds}
        proved = again.status == "optimal"
        ratio = seconds[1] / seconds[2] if proved or threads == 1 else None
        line = {"problem": name, "one thread": seconds[1], "two threads": seconds[2]}
        table.append(line | {"proved again": proved, "speed-up": ratio})
    if not table:
        return Outcome(f"No stored proof took over {_LONG} s", None, [])
    ratios = [line["speed-up"] or 0.0 for line in table]
    enough = sum(ratio >= _SPEED_UP for ratio in ratios)
    reached = f"{enough} of {len(table)}; median {median(ratios):.2f} times, least {min(ratios):.2f}"
    chart = chart_of(table, "problem", ["one thread", "two threads"])
    return Outcome(reached, enough == len(table), table, chart)


ROWS = [
    Row(
        "two-threads",
        f"Proofs that take over {_LONG} s",
        f"{_SPEED_UP} times faster on two threads",
        f"Each proof that another row stored as taking over {_LONG} s is run again, "
        "on two threads if it had one and on one if it had two, for at most twice as long. "
        "A time-out on one thread counts as its limit, and one on two threads as a miss.",
        _measure,
        ("data",),
    )
]
