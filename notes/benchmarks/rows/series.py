"""Hard problems in several shuffles or subsets, and the gap of a long run beside that of short ones."""

from collections.abc import Callable
from dataclasses import replace

from cases import Case, known_case
from frame import Bench, Outcome, Row, ending, figure, line_of, proved

_QUICK_POINTS = 16
_MOMENTS = (10, 20, 40)
_POINTS_OVER_TIME, _LONG_LIMIT = 420, 600


def _series(
    name: str, work: str, case_of: Callable[[int, int], Case], count: int, seconds: int, **settings: int
) -> Row:
    """`case_of` takes a place in the series and a seed."""

    def measure(bench: Bench) -> Outcome:
        cases = [case_of(place, seed) for place, seed in enumerate(bench.seeds(count))]
        cases = [case.subset(_QUICK_POINTS, case.seed) for case in cases] if bench.quick else cases
        table = [line_of(case, bench.alone(case, seconds=seconds, **settings)) for case in cases]
        reached = "; ".join(map(ending, table))
        if "memory_limit" in settings:
            reached += f". At most {figure(max(line['GB'] for line in table))} GB"
        return Outcome(reached, all(map(proved, table)), table)

    threads = "one thread" if settings.get("threads") == 1 else "two threads"
    method = f"`auto` on {threads}, in {settings.get('memory_limit', 2)} GB, with {count} seeds."
    needs = () if name.startswith("uniform") else ("data",)
    return Row(name, work, f"each proved in {seconds} s", method, measure, needs)


def _over_time(bench: Bench) -> Outcome:
    """The long run is stopped once it is as good as the best of the short ones."""
    case, table = known_case("barley").subset(_QUICK_POINTS if bench.quick else _POINTS_OVER_TIME), []
    for certify in (False, True):
        short = [bench.alone(case, seconds=moment, certify=certify)["gap"] for moment in _MOMENTS]
        long = bench.alone(case, seconds=_LONG_LIMIT, certify=certify, until_gap=1.5 * min(short))
        for moment, gap in zip(_MOMENTS, short, strict=True):
            reached = [then for seconds, then in long["progress"] if seconds <= moment + 1]
            then = long["gap"] if long["seconds"] <= moment + 1 else min(reached, default=1.0)
            table.append({"certificate": certify, "seconds": moment, "limited": gap, "long": then})
    worst = max(line["long"] / max(line["limited"], 1e-6) for line in table)
    return Outcome(f"at most {figure(worst)} times the gap", worst <= 2, table)


def _subsets(word: str, *sizes: int) -> Callable[[int, int], Case]:
    return lambda place, seed: known_case(word).subset(sizes[place % len(sizes)], seed)


ROWS = [
    _series(
        "potato-shuffles",
        "group V in five orders",
        lambda _, seed: replace(known_case("potato_lgV"), seed=seed),
        5,
        60,
    ),
    _series(
        "barley-subsets",
        "400, 430 and 460 markers",
        _subsets("barley", 400, 430, 460),
        3,
        300,
        memory_limit=4,
    ),
    _series(
        "uniform-60",
        "independent distances, one thread",
        lambda _, seed: Case("uniform", 60, seed),
        2,
        20,
        threads=1,
    ),
    _series("uniform-80", "the same", lambda _, seed: Case("uniform", 80, seed), 1, 600, threads=1),
    _series("hic-35", "random Hi-C bins, one thread", _subsets("hic", 35), 2, 60, threads=1),
    _series("hic-40", "the same, on two", _subsets("hic", 40), 1, 600),
    Row(
        "over-time",
        f"{_POINTS_OVER_TIME} barley markers, a long limit beside 10, 20 and 40 s",
        "at most twice the gap",
        f"`auto` on two threads for up to {_LONG_LIMIT} s, with and without a certificate. A run may "
        "end a second after its limit.",
        _over_time,
        ("data",),
    ),
]
