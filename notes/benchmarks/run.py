"""Measure benchmark rows, store their results, and rewrite notes/benchmarks.md."""

import argparse
import importlib
import importlib.util
import os
import shutil
import sys
import traceback
from datetime import date
from pathlib import Path
from time import perf_counter

import page
from frame import Bench, Row, Solves
from other_version import commit_of, this_commit

from pointplace.base.errors import InputError, unknown
from pointplace.formats.output import write_whole
from pointplace.harness.machine import describe

HERE = Path(__file__).resolve().parent
RESULTS = HERE / "results"
_SECTIONS = {
    "Proofs": ("speed", "proofs", "routes"),
    "Large problems": ("large", "series", "scaling", "kernel"),
    "On a cluster": ("cluster",),
    "Certificates": ("certificates",),
    "Checkpoints": ("checkpoints",),
    "Heuristics": ("heuristics", "peers"),
    "Maps": ("maps",),
    "Plug-ins, reading and start-up": ("paper_search", "reading", "start_up"),
}
"""The page's headings, each with its modules in rows/."""


def find_sections() -> dict[str, list[Row]]:
    return {
        heading: [row for name in names for row in importlib.import_module(f"rows.{name}").ROWS]
        for heading, names in _SECTIONS.items()
    }


def missing(row: Row) -> str | None:
    for need in row.needs:
        if need == "data":
            folder = os.environ.get("POINTPLACE_DATA")
            if not (folder and Path(folder, "known_costs.csv").is_file()):
                return "set POINTPLACE_DATA to the folder that holds known_costs.csv"
        elif need == "Rscript":
            if not shutil.which(need):
                return "install R and its package seriation"
        elif not importlib.util.find_spec(need):
            return f"install the package that provides {need}"
    return None


def measure(row: Row, solves: Solves, options: argparse.Namespace) -> None:
    beside, started = options.beside and commit_of(options.beside), perf_counter()
    bench = Bench(solves, options.quick, options.time_limit, options.seeds, beside, options.certify)
    occasion = {"commit": this_commit(), "date": str(date.today()), "machine": describe()}
    outcome = row.measure(bench)
    result = {"reached": outcome.reached, "met": None if outcome.met is None else bool(outcome.met)}
    result |= occasion | {"cuts": bench.cuts, "table": outcome.table}
    result |= {"beside": beside, "pairs": bench.pairs} if bench.pairs else {}
    if not options.quick:
        page.store(RESULTS, row.name, result)
    print(f"\n{page.details(row, result)}Measured in {perf_counter() - started:.0f} s.\n", flush=True)


def parse(rows: dict[str, Row]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*", metavar="ROW", help="by default all, which takes hours")
    parser.add_argument("--list", action="store_true", help="list the rows")
    parser.add_argument("--show", action="store_true", help="print the rows' methods and stored results")
    parser.add_argument("--page", action="store_true", help="only rewrite the page from stored results")
    parser.add_argument("--quick", action="store_true", help="try a small size, and write nothing")
    parser.add_argument("--time-limit", type=float, metavar="S", help="the most seconds for any one solve")
    parser.add_argument("--seeds", type=int, metavar="N", help="the most seeds for any one row")
    parser.add_argument("--beside", metavar="COMMIT", help="repeat each solve with that version")
    parser.add_argument("--certify", action="store_true", help="certify and check the large problems")
    options = parser.parse_args()
    for name in options.rows:
        if name not in rows:
            parser.error(unknown("row", name, rows))
        if not options.show and (cure := missing(rows[name])):
            parser.error(f"to measure {name}, {cure}.")
    if any(value is not None and not value > 0 for value in (options.time_limit, options.seeds)):
        parser.error("--time-limit and --seeds must be above 0.")
    if options.beside:
        commit_of(options.beside)
    return options


def main() -> int:
    sections = find_sections()
    rows = {row.name: row for own in sections.values() for row in own}
    options = parse(rows)
    chosen = [rows[name] for name in options.rows or rows]
    if options.list or options.show:
        results = page.stored(RESULTS)
        for row in chosen:
            print(page.details(row, results.get(row.name)) if options.show else f"{row.name:22} {row.work}")
        return 0

    def rewrite() -> None:
        if not options.quick:
            write_whole(HERE.with_suffix(".md"), page.page(sections, page.stored(RESULTS)))

    rewrite()
    failed = []
    with Solves() as solves:
        for row in [] if options.page else chosen:
            if cure := missing(row):
                print(f"Skipped {row.name}: {cure}.", file=sys.stderr)
                continue
            try:
                measure(row, solves, options)
            except Exception:
                traceback.print_exc()
                failed.append(row.name)
            rewrite()
    if failed:
        print(f"FAILED, and nothing stored for: {', '.join(failed)}", file=sys.stderr)
    return 1 if failed else 0


if __name__ == "__main__":
    try:
        sys.exit(main())
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(130)
