"""The long proofs on one thread and on two, and how time and memory grow."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import product

from cases import Case, known_case
from frame import Answer, Bench, Outcome, Row, ending, figure, line_of, percent, proved, span

_LONG_PROOFS = ("potato_lgI", "wood")
_LIMIT = 600
_MARKERS_FOR_THREADS = 170
_SIZES, _GAP_TO_GROW = (60, 150, 300, 593), 0.1
_SUBSET, _GAP_OF_A_SUBSET = 200, 0.02


def long_proofs(bench: Bench, **settings: object) -> list[tuple[Case, Answer]]:
    cases = [known_case(word).subset(30) if bench.quick else known_case(word) for word in _LONG_PROOFS]
    return [(case, bench.alone(case, seconds=_LIMIT, **settings)) for case in cases]


def _on_one_thread(bench: Bench) -> Outcome:
    table = [line_of(case, found) for case, found in long_proofs(bench, threads=1)]
    phrases = (f"{ending(line)}, {figure(line['GB'])} GB" for line in table)
    return Outcome("; ".join(phrases), all(map(proved, table)), table)


def _two_threads(bench: Bench) -> Outcome:
    cases, table = [known_case("diatoms"), known_case("potato_lgV").subset(_MARKERS_FOR_THREADS)], []
    for case, seed in product([cases[0].subset(30)] if bench.quick else cases, bench.seeds(2)):

        def solved(threads: int, copy: int = 0, case: Case = case, seed: int = seed) -> Answer:
            # Equal settings would share one answer.
            return bench.alone(case, seconds=_LIMIT, threads=threads, seed=seed, memory_limit=2 + copy / 100)

        one, two = solved(1), solved(2)
        with ThreadPoolExecutor(2) as pool:
            copies = list(pool.map(partial(solved, 1), (1, 2)))
        line = {"problem": str(case), "seed": seed, "one": one["seconds"], "two": two["seconds"]}
        line["two copies at once"] = max(found["seconds"] for found in copies)
        table.append(line | {"proved": all(map(proved, (one, two, *copies)))})
    if not all(line["proved"] for line in table):
        return Outcome("not every run ended in a proof", False, table)
    ratios = [line["one"] / line["two"] for line in table]
    ceilings = [2 * line["one"] / line["two copies at once"] for line in table]
    reached = f"{span(ratios)} times faster than on one; two separate runs gain {span(ceilings)} times here"
    met = all(ratio >= min(1.8, 0.9 * ceiling) for ratio, ceiling in zip(ratios, ceilings, strict=True))
    return Outcome(reached, met, table)


def _arrival(found: Answer) -> str:
    return ending(found) if found["arrived"] is None else f"{figure(found['arrived'])} s"


def _growth(bench: Bench) -> Outcome:
    cases = [known_case("barley").subset(size) for size in _SIZES[: bench.quick or None]]
    table = [bench.alone(case, seconds=_LIMIT, until_gap=_GAP_TO_GROW) for case in cases]
    phrases = (f"{line['points']} markers: {_arrival(line)}, {figure(line['GB'])} GB" for line in table)
    return Outcome("; ".join(phrases), None, table)


def _subsets(bench: Bench) -> Outcome:
    words, table = ("potato_lgV", "usca312", "barley", "hic"), []
    for word in words:
        case = known_case(word).subset(20 if bench.quick else _SUBSET)
        table.append({"problem": str(case)} | bench.alone(case, until_gap=_GAP_OF_A_SUBSET))
    phrases = (f"{word.partition('_')[0]} {_arrival(line)}" for word, line in zip(words, table, strict=True))
    return Outcome("; ".join(phrases), all(line["arrived"] is not None for line in table), table)


ROWS = [
    Row(
        "long-proofs",
        "potato (143) and wood (136), one thread",
        "a proof of each",
        "`auto` proves each set in a new process.",
        _on_one_thread,
        ("data",),
    ),
    Row(
        "two-threads",
        f"the proofs of `diatoms` and of {_MARKERS_FOR_THREADS} potato markers",
        "1.8 times, or nine tenths of what two separate runs gain",
        "In new processes: on one thread, on two, and twice at once on one each, which shows what the "
        "machine's second core is worth.",
        _two_threads,
        ("data",),
    ),
    Row(
        "growth",
        f"barley subsets, to a gap of {percent(_GAP_TO_GROW)}",
        "",
        "`auto` on two threads, on a random subset of each size, is stopped as it reaches that gap.",
        _growth,
        ("data",),
    ),
    Row(
        "large-subsets",
        f"{_SUBSET} random points, to a gap of {percent(_GAP_OF_A_SUBSET)}",
        "60 s each",
        "`auto` on two threads is stopped as it reaches that gap. It tests that nothing is tuned to a file.",
        _subsets,
        ("data",),
    ),
]
