"""The tables and figures of maps-linkage.md: `python notes/studies/maps_linkage.py [PART ...]`.

The part `order` needs the package mstmap, and `real` the folder that POINTPLACE_DATA names.
"""

import argparse
import json
import logging
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from publish import HERE, fill
from scipy.stats import kendalltau

import pointplace
from pointplace.instances import cross
from pointplace.report.figures import BLUE, GREY, RED, new_figure, styled

FIRST_SEED = 100_000
"""The rules were tuned on seeds under 10,000."""
LENGTH = 150
QUICK_SOLVER = "local-search:effort=0.1"
FOLDED = 0.1
"""A map is folded if more than this share of its pairs is in the wrong order."""
MSTMAP_SETTINGS = {"plain": "no", "detecting": "yes"}
OTHER_CROSSES = {
    "F2": {"kind": "f2"},
    "Selfed inbred lines, with `--cross riself`": {"kind": "riself"},
    "Interference (shape 2.6)": {"interference": 2.6},
    "Five markers with 8 to 25% wrong calls": {"bad": 5},
    "25 markers": {"markers": 25},
    "25 markers, with interference": {"markers": 25, "interference": 2.6},
}
SURE_CROSSES = {
    "No wrong calls": {"wrong": 0},
    "1% wrong calls": {"wrong": 0.01},
    "3% wrong calls": {"wrong": 0.03},
    "1% wrong, 15% missing, interference": {"wrong": 0.01, "missing": 0.15, "interference": 2.6},
    "F2, 1% wrong calls": {"wrong": 0.01, "kind": "f2"},
}


@dataclass(frozen=True)
class Cross:
    truth: np.ndarray
    alleles: np.ndarray
    """Without wrong or missing calls."""
    calls: np.ndarray
    kind: str = "bc"

    def pairs(self):
        if self.kind == "f2":
            fraction, lod = cross.intercross_two_point(self.calls)
        else:
            fraction, typed = cross.two_point(self.calls)
            lod = np.maximum(typed * cross.lod_of_one(fraction), 0)
        a, b = np.triu_indices(len(fraction), 1)
        return pd.DataFrame({"marker1": a, "marker2": b, "rf": fraction[a, b], "lod": lod[a, b]})

    def mapped(self, solver="auto", bootstrap=0, **keywords):
        return pointplace.make_map(
            self.pairs(), solver, bootstrap=bootstrap, threads=1, cross=self.kind, **keywords
        )

    def solved(self):
        return pointplace.solve(pointplace.read(self.pairs(), cross=self.kind), QUICK_SOLVER, threads=1)

    def wrong_pairs(self, order):
        """Facing the better way. Pairs that no true crossover separates are not counted."""
        rank = np.argsort(np.array(order, dtype=int))
        separated = (self.truth[:, None] < self.truth) & (
            self.alleles @ self.alleles.T < self.alleles.shape[1]
        )
        wrong = np.count_nonzero(separated & (rank[:, None] > rank))
        return min(wrong, np.count_nonzero(separated) - wrong)

    def length(self, solution):
        return max(solution.positions.values()) / np.ptp(self.truth)


def simulated(seed, markers=100, individuals=200, wrong=0.01, missing=0.0, kind="bc", interference=1, bad=0):
    """In an F2, each of an individual's two alleles may be called wrongly."""
    rng = np.random.default_rng(FIRST_SEED + seed)
    truth = rng.uniform(0, LENGTH, markers)
    rates = np.append(rng.uniform(0.08, 0.25, bad), np.full(markers - bad, wrong))
    if kind == "riself":
        alleles = cross.selfed_lines(truth, individuals, rng)
    else:
        alleles = cross.gametes(truth, individuals * (2 if kind == "f2" else 1), rng, interference)
    if kind != "f2":
        return Cross(truth, alleles, cross.called(alleles, rates, missing, rng), kind)
    genotypes = np.mean(np.hsplit(cross.called(alleles, rates / 2, 0, rng), 2), axis=0)
    return Cross(truth, alleles, np.where(rng.random(genotypes.shape) < missing, np.nan, genotypes), kind)


def mstmap(calls, detect_bad_data):
    """Its order of the markers, and the length of its map."""
    from mstmap import PyMSTmap

    settings = (
        "population_type DH\npopulation_name LG\ndistance_function haldane\ncut_off_p_value 2.0\n"
        "no_map_dist 15.0\nno_map_size 0\nmissing_threshold 1.00\nestimation_before_clustering no\n"
        f"detect_bad_data {detect_bad_data}\nobjective_function ML\n"
        f"number_of_loci {calls.shape[0]}\nnumber_of_individual {calls.shape[1]}\n\n"
    )
    rows = [["locus_name", *(f"i{k}" for k in range(calls.shape[1]))]]
    rows += [[f"m{i}", *("UAB"[int(call)] for call in row)] for i, row in enumerate(calls)]
    with tempfile.TemporaryDirectory() as folder:
        given, found = Path(folder, "calls.txt"), Path(folder, "map.txt")
        given.write_text(settings + "".join("\t".join(row) + "\n" for row in rows), encoding="utf-8")
        peer = PyMSTmap()
        peer.set_population_type("DH")
        peer.set_output_file(str(found))
        peer.run_from_file(str(given))
        placed = [line.split() for line in found.read_text(encoding="utf-8").splitlines() if line[:1] == "m"]
    return [int(name[1:]) for name, _ in placed], float(placed[-1][1])


def silence():
    """MSTmap prints from C++."""
    logging.getLogger("pointplace").setLevel(logging.ERROR)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)


def typical(counts):
    """The geometric mean of one more than each, less one, since a count may be 0."""
    return f"{np.expm1(np.log1p(counts).mean()):.1f}"


def one_order(seed):
    rng = np.random.default_rng(seed)
    sizes = {"markers": int(rng.integers(60, 201)), "individuals": int(rng.integers(100, 301))}
    flaws = {"wrong": (0, 0.005, 0.01, 0.03)[seed % 4], "missing": (0, 0.05, 0.15)[seed % 3]}
    made = simulated(seed, **sizes, **flaws)
    ours, plain = made.mapped().solution, made.solved()
    row = sizes | flaws | {"map": made.wrong_pairs(ours.order), "solve": made.wrong_pairs(plain.order)}
    row |= {
        "map length": made.length(ours),
        "proved": ours.status == "optimal",
        "groups": len(ours.components),
    }
    for name, setting in MSTMAP_SETTINGS.items():
        order, length = mstmap(made.calls, setting)
        row |= {name: made.wrong_pairs(order), f"{name} length": length / np.ptp(made.truth)}
    return row


def order(pool, scale):
    runs = pd.DataFrame(pool.map(one_order, range(int(300 * scale) or 4)))
    parts = {f"{rate:.1%} wrong calls": rows for rate, rows in runs.groupby("wrong")}
    parts |= {f"{rate:.0%} missing": rows for rate, rows in runs.groupby("missing")} | {"**All**": runs}
    table = [
        ["Crosses", "Runs", "`map`", "`solve`", "MSTmap", "MSTmap, detecting", "Length: `map`", "MSTmap"]
    ]
    for name, rows in parts.items():
        counts = [typical(rows[column]) for column in ("map", "solve", *MSTMAP_SETTINGS)]
        table.append(
            [name, len(rows), *counts, *(f"{rows[f'{x} length'].mean():.2f}" for x in ("map", "plain"))]
        )
    most = FOLDED * runs.markers * (runs.markers - 1) / 2
    ours = runs["map"]
    text = (
        f"Of the {len(runs)} crosses, `map` folded {sum(ours > most)}, and `solve` {sum(runs.solve > most)}. "
        f"`map` split {sum(runs.groups > 1)} into several groups, and proved {runs.proved.sum()} on one "
        f"thread within the default limit. It had fewer wrong pairs than MSTmap in {sum(ours < runs.plain)}, "
        f"and more in {sum(ours > runs.plain)}."
    )
    figure = new_figure(9, 3.8)
    wrong, lengths = figure.subplots(1, 2)
    wrong.loglog(runs.plain + 1, runs["map"] + 1, "o", color=BLUE, markersize=4, alpha=0.5, markeredgewidth=0)
    wrong.axline((1, 1), (10, 10), color=GREY, linewidth=1)
    wrong.set(
        xlabel="MSTmap: wrong pairs + 1",
        ylabel="map: wrong pairs + 1",
        title="Order; under the line, map wins",
    )
    for name, column, colour in (("MSTmap", "plain length", RED), ("map", "map length", BLUE)):
        shaken = 100 * runs.wrong + np.linspace(-0.1, 0.1, len(runs))
        lengths.semilogy(shaken, runs[column], "o", color=colour, markersize=3, markeredgewidth=0, label=name)
    lengths.set(xlabel="Wrong calls (%)", ylabel="Length over the true one", title="Length")
    lengths.set_yticks([1, 2, 5, 10], ["1", "2", "5", "10"])
    lengths.legend()
    return {"order": table, "folds": text}, {"order": figure}


def one_other(seed, settings):
    made = simulated(seed, **settings)
    result, plain = made.mapped(QUICK_SOLVER), made.solved()
    ours, bad = result.solution, settings.get("bad", 0)
    named = sum(int(label) < bad for label in result.model.doubtful)
    wrong = made.wrong_pairs(ours.order), made.wrong_pairs(plain.order)
    return *wrong, made.length(ours), made.length(plain), named, len(result.model.doubtful) - named


def others(pool, scale):
    table = [["Cross", "Wrong pairs: `map`", "`solve`", "Length: `map`", "`solve`", "Doubtful: bad", "good"]]
    seeds = range(1000, 1000 + (int(20 * scale) or 1))
    for name, settings in OTHER_CROSSES.items():
        runs = np.array(list(pool.map(one_other, seeds, [settings] * len(seeds)))).T
        table.append([name, *map(typical, runs[:2]), *(f"{row.mean():.2f}" for row in runs[2:])])
    return {"others": table}, {}


def one_sure(seed, settings, copies):
    made = simulated(seed, **settings)
    result = made.mapped(QUICK_SOLVER, copies, time_limit=None)
    true = dict(zip(map(str, range(len(made.truth))), made.truth, strict=True))
    side = np.sign(kendalltau(range(len(true)), [true[label] for label in result.solution.order]).statistic)
    steps = np.array(
        [true[joint.right] - true[joint.left] for joint in result.bootstrap.joints if joint.sure]
    )
    right = (side * np.diff([true[label] for label in result.framework]) > 0).all()
    return len(result.framework), right, len(steps), np.count_nonzero(side * steps < 0)


def sure(pool, scale):
    table = [
        ["Cross", "Markers in the framework", "Frameworks wholly right", "Sure joints", "Of those, wrong"]
    ]
    count, copies = (int(30 * scale), 100) if scale else (1, 20)
    for number, (name, settings) in enumerate(SURE_CROSSES.items()):
        seeds = range(2000 + 100 * number, 2000 + 100 * number + count)
        size, right, joints, wrong = np.sum(
            list(pool.map(one_sure, seeds, [settings] * count, [copies] * count)), axis=0
        )
        table.append(
            [
                name,
                f"{size / count:.1f}",
                f"{right} of {count}",
                f"{joints / count:.1f}",
                f"{wrong / joints:.1%}",
            ]
        )
    return {"sure": table}, {}


def barley(group):
    """Shuffled, with the published order as the truth."""
    rows = pd.read_csv(Path(os.environ["POINTPLACE_DATA"], f"truths/barley_{group}_calls.csv.gz"))
    calls = np.array([[{"A": 1.0, "B": -1.0, "-": 0.0}[call] for call in row] for row in rows.calls])
    published = np.random.default_rng(FIRST_SEED).permutation(len(calls))
    return Cross(published, calls[published], calls[published])


def one_barley(group):
    made = barley(group)
    orders = (
        np.argsort(made.truth),
        made.mapped().solution.order,
        made.solved().order,
        mstmap(made.calls, "no")[0],
    )
    ordered = (made.calls[np.array(each, dtype=int)] for each in orders)
    counts = [sum(np.count_nonzero(np.diff(one[one != 0])) for one in calls.T) for calls in ordered]
    return [group, len(made.truth), counts[0], *(f"{n} ({n / counts[0] - 1:+.1%})" for n in counts[1:])]


def real(pool, _):
    crossovers = [["Group", "Markers", "Published order", "`map`", "`solve`", "MSTmap"]]
    crossovers += pool.map(one_barley, ("L2", "L5", "L6"))
    inbred = [["Chromosome", "Reference length", "`map`", "Without `--cross`", "RMS error: `map`", "`solve`"]]
    for number in range(1, 6):
        stem = Path(os.environ["POINTPLACE_DATA"], f"linkage/arabidopsis_chr{number}")
        truth = pd.read_csv(f"{stem}_truth.csv", index_col="label").position.to_dict()
        pairs = pd.read_csv(f"{stem}.pwd", sep=r"\s+", comment=";", names=["marker1", "marker2", "rf", "lod"])
        pairs = pairs[pairs.marker1 != "name"].astype({"rf": float})
        pairs["rf"] = 2 * pairs.rf / (1 + 2 * pairs.rf)  # Back to the share of the lines that differ.
        ours, raw = (
            pointplace.make_map(pairs, bootstrap=0, cross=kind).solution for kind in ("riself", None)
        )
        plain = pointplace.solve(pointplace.read(pairs, cross="riself"))
        lengths = (max(each.values()) for each in (truth, ours.positions, raw.positions))
        errors = (pointplace.error_against(each, truth).rms_error for each in (ours, plain))
        inbred.append([number, *(f"{value:.1f}" for value in (*lengths, *errors))])
    return {"barley": crossovers, "inbred": inbred}, {}


def seconds(*_):
    cases = {
        "200 markers, 300 individuals, clean": simulated(3000, 200, 300, 0),
        "200 markers, 100 individuals, 3% wrong, 15% missing": simulated(3001, 200, 100, 0.03, 0.15),
        "600 markers, 300 individuals, 0.5% wrong, 5% missing": simulated(3002, 600, 300, 0.005, 0.05),
    }
    if "POINTPLACE_DATA" in os.environ:
        cases["Barley L2, 593 markers"] = barley("L2")
    table = [["Cross", "Whole command", "Of that, the solve", "Status", "Copies"]]
    for name, made in cases.items():
        with tempfile.TemporaryDirectory() as folder:
            made.pairs().to_csv(pairs := Path(folder, "pairs.csv"), index=False)
            started = time.perf_counter()
            command = [sys.executable, "-m", "pointplace", "map", str(pairs), "--json"]
            found = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
        times = (f"{value:.0f} s" for value in (time.perf_counter() - started, found["seconds"]))
        status = "proved" if found["status"] == "optimal" else f"gap {found['gap']:.2%}"
        table.append([name, *times, status, found["bootstrap"]["replicates"]])
    return {"seconds": table}, {}


PARTS = {part.__name__: part for part in (order, others, sure, real, seconds)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; by default all")
    parser.add_argument(
        "--into", type=Path, default=HERE, help="where to write; by default beside this script"
    )
    parser.add_argument(
        "--quick", action="store_true", help="a run or so of each simulation, to try the script"
    )
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args()
    blocks, figures = {}, {}
    with ProcessPoolExecutor(options.workers, initializer=silence) as pool, styled():
        for name in options.parts or PARTS:
            more_blocks, more_figures = PARTS[name](pool, 0 if options.quick else 1)
            blocks, figures = blocks | more_blocks, figures | more_figures
        fill("maps-linkage", options.into, blocks, figures)


if __name__ == "__main__":
    main()
