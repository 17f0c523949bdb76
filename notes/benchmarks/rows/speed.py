"""`auto` side by side with the paper's search and with Gurobi."""

from statistics import median
from typing import Any

from cases import Case
from frame import Answer, Bench, Outcome, Row, check_bound, figure, proved

_PAPERS = "bnb:tree=append,bound=frontier"
_SECONDS = 5
_GUROBI_TOLERANCE = 1e-5


def _ratio(table: list[dict[str, Any]], peer: str, needed: int) -> Outcome:
    for line in table:
        line["ratio"] = line[peer] / line["auto"]
    ratio = median(line["ratio"] for line in table)
    ours, theirs = (median(line[column] for line in table) for column in ("auto", peer))
    reached = f"{figure(ratio)} times faster: {1000 * ours:.1f} ms against {theirs:.2g} s"
    met = ratio >= needed and all(line["auto proved"] for line in table)
    return Outcome(reached, met, table)


def _line(seed: int, ours: Answer) -> dict[str, Any]:
    return {"seed": str(seed), "auto": ours["seconds"], "auto proved": proved(ours)}


def _against_the_paper(points: int, needed: int) -> Row:
    def measure(bench: Bench) -> Outcome:
        table = []
        for seed in bench.seeds():
            case = Case("paper", points - 8 * bench.quick, seed)
            ours, papers = bench.solve(case, seconds=_SECONDS), bench.solve(case, _PAPERS, _SECONDS)
            check_bound(
                str(case), max(ours["lower_bound"], papers["lower_bound"]), min(ours["cost"], papers["cost"])
            )
            seconds = min(papers["seconds"], bench.limit(_SECONDS))
            table.append(_line(seed, ours) | {"frontier": seconds, "frontier proved": proved(papers)})
        return _ratio(table, "frontier", needed)

    return Row(
        f"paper-{points}",
        "the paper's family, beside the paper's search",
        f"{needed} times",
        f"Seconds for `auto` and for `{_PAPERS}`, and the median of their ratios. A time-out counts as its "
        f"limit, {_SECONDS} s.",
        measure,
        shown=points < 20,
    )


def _against_gurobi(bench: Bench) -> Outcome:
    import gurobi_peer

    table = []
    for seed in bench.seeds():
        case = Case("paper", 15 if bench.quick else 27, seed)
        ours, times = bench.solve(case, seconds=_SECONDS), {}
        for name, positions in (("signs alone", False), ("with positions", True)):
            times[name], cost, bound = gurobi_peer.solve(case.problem(), positions, bench.limit(_SECONDS))
            check_bound(
                f"{case}, Gurobi", max(bound, ours["lower_bound"]), min(cost, ours["cost"]), _GUROBI_TOLERANCE
            )
        table.append(_line(seed, ours) | times | {"Gurobi": min(times.values())})
    return _ratio(table, "Gurobi", 40)


ROWS = [
    _against_the_paper(18, 10),
    _against_the_paper(24, 100),
    Row(
        "gurobi-27",
        "the same, beside Gurobi",
        "40 times",
        "Seconds, and the median of their ratios. Gurobi gets the two models of gurobi_peer.py, "
        "and the faster counts on each seed: one binary sign a measurement, with no positions or with as "
        "many as its size-limited licence allows. It starts from our placement, with its heuristics and cuts "
        "off, and building the model is not timed. "
        "Transitivity constraints and linearised products were no faster.",
        _against_gurobi,
        ("gurobipy",),
    ),
]
