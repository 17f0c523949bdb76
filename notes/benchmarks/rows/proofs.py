"""How far `auto` proves: synthetic families, whole real data sets and random subsets of them."""

from pathlib import Path
from typing import Any

from frame import SAME_COST, Bench, Case, Chart, Outcome, Row, chart_of, known_cases, proof_line

_TEN_MINUTES = 600
_OWN_LIMITS = {"morse": 10, "arabidopsis": 2}
_BEST_KNOWN = {
    "fish-wang": ("fish/wang2016_chr21.csv", 1),
    "fish-untreated": ("fish/bintu2018_hct116_28-30Mb_untreated.csv", 1),
    "fish-auxin": ("fish/bintu2018_hct116_34-37Mb_auxin_celldiv.csv", 1),
    "fish-imr90": ("fish/bintu2018_imr90_18-20Mb.csv", 1),
    "fish-cellcycle": ("fish/bintu2018_imr90_28-30Mb_cellcycle.csv", 1),
    "fish-cellcycle-squared": ("fish/bintu2018_imr90_28-30Mb_cellcycle.csv", 2),
}
_SUBSET_SIZES = (30, 40, 50)
_SECONDS_FOR_A_SUBSET = 10


def _count(table: list[dict[str, Any]], needed: int) -> Outcome:
    times = [line["seconds"] for line in table if line["proved"]]
    gaps = [line["gap"] for line in table if not line["proved"]]
    reached = f"{len(times)} of {len(table)} proved"
    reached += f", the slowest in {max(times):.3g} s" if times else ""
    reached += f"; the widest gap left is {100 * max(gaps):.3g}%" if gaps else ""
    return Outcome(reached, len(times) >= needed, table, chart_of(table, "problem", ["seconds"]))


def _family(name: str, work: str, needed: int, source: str, points: int, **options: Any) -> Row:
    def measure(bench: Bench) -> Outcome:
        size = points // 3 if bench.quick else points
        cases = [Case(source, size, seed, options) for seed in bench.seeds()]
        return _count([proof_line(case, bench.solve(case)) for case in cases], needed)

    return Row(name, work, f"{needed} of 10 proved in 60 s each", f"{work}: `auto` on ten seeds.", measure)


def _proved_files(bench: Bench) -> Outcome:
    table = []
    for case in known_cases("proved")[: 7 if bench.quick else None]:
        line = proof_line(case, bench.solve(case))
        allowed = next((limit for word, limit in _OWN_LIMITS.items() if word in case.source), 60)
        table.append(line | {"allowed": allowed, "in time": line["proved"] and line["seconds"] <= allowed})
    in_time = sum(line["in time"] for line in table)
    reached = f"{_count(table, 0).reached}; {in_time} in time"
    return Outcome(reached, in_time == len(table), table, chart_of(table, "problem", ["seconds", "allowed"]))


def _open_problem(name: str, file: str, power: float, gap: float | None = None) -> Row:
    def measure(bench: Bench) -> Outcome:
        (case,) = (case for case in known_cases() if (case.source, case.power) == (file, power))
        solution = bench.solve(case, seconds=_TEN_MINUTES, threads=2)
        proved = solution.status == "optimal"
        reached = (
            f"{'Proved' if proved else f'A gap of {100 * solution.gap:.3g}%'} in {solution.seconds:.3g} s"
        )
        reached += "; a new least cost" * (solution.cost < case.known * (1 - SAME_COST))
        line = proof_line(case, solution) | {"lower bound": f"{solution.lower_bound:.10g}"}
        history = [(moment.seconds, max(moment.gap, 1e-7)) for moment in solution.history]
        met = solution.gap < gap if gap else proved
        return Outcome(reached, met, [line], Chart("seconds", "gap", {"auto": history}))

    work = f"`{Path(file).name}`, power {power}"
    target = f"{f'A gap under {gap:.0%}' if gap else 'Proved'} in 10 minutes on two threads"
    method = f"`auto` on two threads on {work}, whose cost `known_costs.csv` lists as only the best known."
    return Row(name, work, target, method, measure, ("data",))


def _subsets(bench: Bench) -> Outcome:
    large = [case for case in known_cases() if case.problem().n_points > max(_SUBSET_SIZES)]
    table = []
    for index, (whole, seed) in enumerate(zip(large, bench.seeds(len(large)), strict=False)):
        case = Case(whole.source, _SUBSET_SIZES[index % len(_SUBSET_SIZES)], seed, power=whole.power)
        table.append(proof_line(case, bench.solve(case, seconds=_SECONDS_FOR_A_SUBSET)))
    return _count(table, len(table))


ROWS = [
    _family("paper-100", "The paper's family, 100 points", 10, "paper", 100),
    _family("paper-150", "The paper's family, 150 points", 7, "paper", 150),
    _family("noisy-65", "The paper's family, 65 points, `cells` 10", 8, "paper", 65, cells=10),
    _family("sparse-150", "The paper's family, 150 points, `density` 0.1", 8, "paper", 150, density=0.1),
    _family("uniform-30", "Independent uniform distances, 30 points", 5, "uniform", 30),
    Row(
        "real-proved",
        "Every `proved` line of `known_costs.csv`",
        "Proved in 60 s; Morse in 10 s; Arabidopsis in 2 s",
        "`auto` on each file, at the power that the line gives.",
        _proved_files,
        ("data",),
    ),
    Row(
        "real-subsets",
        "Random subsets of the real sets, 30 to 50 points",
        f"Each proved in {_SECONDS_FOR_A_SUBSET} s",
        "`auto` on one random subset of each line of `known_costs.csv` that has over 50 points. "
        "It tests that nothing is tuned to the whole files.",
        _subsets,
        ("data",),
    ),
    *(_open_problem(name, file, power) for name, (file, power) in _BEST_KNOWN.items()),
    _open_problem("potato", "linkage/potato_lgI.csv", 1, gap=0.01),
]
