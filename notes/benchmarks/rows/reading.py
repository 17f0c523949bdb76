"""Reading large files, beside pandas."""

import tempfile
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from cases import FIRST_SEED
from frame import Bench, Outcome, Row

import pointplace
from pointplace.assays.fish import Fish
from pointplace.assays.traces import Traces
from pointplace.formats.options import ReadOptions
from pointplace.formats.readers.spots import gather_traces, parse_spots
from pointplace.formats.tables.page import page_of
from pointplace.formats.tables.sources import find_table

_LOCI = 100
_POINTS = 2000


def _write_edges(path: Path, rows: int) -> None:
    import pandas

    rng = np.random.default_rng(FIRST_SEED)
    labels = np.array([f"probe{i}" for i in range(_POINTS)])
    a = rng.integers(_POINTS, size=rows)
    b = (a + rng.integers(1, _POINTS, size=rows)) % _POINTS
    distance, weight = rng.exponential(10, (2, rows))
    table = pandas.DataFrame({"a": labels[a], "b": labels[b], "distance": distance, "weight": weight})
    table.to_csv(path, index=False, float_format="%.6g")


def _write_spots(path: Path, rows: int) -> None:
    import pandas

    rng = np.random.default_rng(FIRST_SEED)
    coordinates = rng.uniform(1000, 100_000, (3, rows))
    coordinates[:, rng.random(rows) < 0.25] = np.nan
    trace, locus = np.divmod(np.arange(rows), _LOCI)
    table = pandas.DataFrame({"trace": trace, "locus": locus, **dict(zip("xyz", coordinates, strict=True))})
    table.to_csv(path, index=False, float_format="%.0f", na_rep="nan")


def _read_spots(path: Path) -> Traces:
    """What `pointplace.read` does before it reduces."""
    table = find_table(path, ReadOptions(), page_of).header.table("spots")
    table.check_rows()
    return gather_traces(*parse_spots(table))


def _seconds(work: Callable[[], Any], repeats: int) -> float:
    times = []
    for _ in range(1 + repeats):
        started = time.process_time()
        work()
        times.append(time.process_time() - started)
    return float(np.median(times[1:]))


def _peak_megabytes(work: Callable[[], Any]) -> float:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def _measure(write: Callable[[Path, int], None], read: Callable[[Path], Any], bench: Bench) -> Outcome:
    import pandas

    table, repeats = [], 1 if bench.quick else 7
    with tempfile.TemporaryDirectory() as folder:
        for rows in (50_000, 100_000) if bench.quick else (100_000, 1_000_000):
            write(path := Path(folder, "table.csv"), rows)
            line = {
                "rows": rows,
                "seconds": _seconds(partial(read, path), repeats),
                "pandas seconds": _seconds(partial(pandas.read_csv, path), repeats),
                "peak MB": _peak_megabytes(partial(read, path)),
            }
            if isinstance(result := read(path), Traces):
                line["reduction seconds"] = _seconds(partial(Fish(result, weighted=True), None), 1)
            table.append(line)
    small, large = table
    ratio = large["seconds"] / large["pandas seconds"]
    more, slower, larger = (large[key] / small[key] for key in ("rows", "seconds", "peak MB"))
    reached = (
        f"{ratio:.1f}× pandas; {more:g}× the rows take {slower:.1f}× the time and {larger:.1f}× the memory"
    )
    return Outcome(reached, ratio <= 3 and max(slower, larger) <= 1.2 * more, table)


_TARGET = "at most 3× pandas' `read_csv`; 10× the rows take at most 12× the time and memory"
_METHOD = (
    "Each time is the median CPU time of seven reads in one process, after one that loads the compiled "
    "loops. Memory is the peak that tracemalloc sees."
)

ROWS = [
    Row(
        "read-edges",
        "a million rows",
        _TARGET,
        f"Random pairs of {_POINTS:,} labels, with distances and weights of six digits, from the file to a "
        f"checked Problem. {_METHOD}",
        partial(_measure, _write_edges, pointplace.read),
        needs=("pandas",),
    ),
    Row(
        "read-spots",
        "a million spots",
        _TARGET,
        f"Traces of {_LOCI} loci in whole nanometres, with a quarter of the spots missing, from the file to "
        f"checked coordinates by locus and trace. The reduction to pairs is timed apart. {_METHOD}",
        partial(_measure, _write_spots, _read_spots),
        needs=("pandas",),
        shown=False,
    ),
]
