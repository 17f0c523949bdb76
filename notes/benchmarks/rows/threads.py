"""Two threads against one, on the long proofs of the other rows."""

from statistics import median

from frame import Bench, Case, Outcome, Row

_LONG = 10
_SPEED_UP = 1.5
_PAIRS = 3
_LIMIT = 600


def _measure(bench: Bench) -> Outcome:
    long = {str(Case(**proof["case"])): proof for proof in bench.earlier_proofs if proof["seconds"] > _LONG}
    table = []
    for name, proof in list(long.items())[: 1 if bench.quick else None]:
        for _ in range(1 if bench.quick else _PAIRS):
            one, two = (bench.solve(Case(**proof["case"]), seconds=_LIMIT, threads=n) for n in (1, 2))
            proved = two.status == "optimal"
            line = {"problem": name, "one thread": one.seconds, "two threads": two.seconds}
            table.append(line | {"speed-up": one.seconds / two.seconds if proved else None})
    if not table:
        return Outcome(f"No stored proof took over {_LONG} s", None, [])
    ratios = [line["speed-up"] or 0.0 for line in table]
    enough = sum(ratio >= _SPEED_UP for ratio in ratios)
    reached = f"{enough} of {len(table)} pairs; median {median(ratios):.2f} times, least {min(ratios):.2f}"
    return Outcome(reached, enough == len(table), table)


ROWS = [
    Row(
        "two-threads",
        f"Proofs that take over {_LONG} s",
        f"{_SPEED_UP} times faster on two threads",
        f"Each proof that another row stored as taking over {_LONG} s is run again, "
        f"on one thread and then on two, {_PAIRS} times over. "
        "A time-out on one thread counts as its limit, and one on two threads as a miss.",
        _measure,
        ("data",),
    )
]
