"""The tables and figures of maps-spatial.md: `python notes/studies/maps_spatial.py`.

The real sets are read from the folder that POINTPLACE_DATA names. Without it, only simulations are run.
"""

import argparse
import logging
import os
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import publish
from scipy.spatial.distance import pdist
from scipy.stats import kendalltau

import pointplace
from pointplace.assays.fish import Fish
from pointplace.assays.traces import Chromosome, Traces
from pointplace.formats.truth import read_truth
from pointplace.instances import cross, polymer
from pointplace.report.figures import BLUE, COLOURS, GREY, new_figure, styled

NAME = "maps-spatial"
FIRST_SEED = 1000
"""The rules were tuned on seeds under 100."""
SOLVER = "local-search:effort=0.1"
LIMITS = {"threads": 1, "time_limit": None}
BAD, GOOD = 0.9, 0.95
"""A map is bad if its Kendall's tau against the truth is under the first, and good from the second."""
SURE_HEADINGS = ["Sure joints", "Of those, wrong", "Framework", "In the true order"]
TRACINGS = {
    "100 traces": {"count": 100},
    "60 traces, exponent 0.35": {"count": 60, "exponent": 0.35},
    "100 traces, blur 0.7, 25% missing": {"count": 100, "blur": 0.7, "missing": 0.25},
    "200 traces, uneven loci": {"count": 200, "even": False},
    "1,000 traces, uneven loci, blur 0.7": {"count": 1000, "even": False, "blur": 0.7},
}
LIBRARIES = {
    "100 reads between neighbours": {},
    "20 reads": {"depth": 20},
    "Strong compartments": {"depth": 500, "compartments": 0.7},
    "Slow decay, uneven coverage": {"decay": 0.6, "bias": 0.6},
}


@dataclass(frozen=True)
class Case:
    problem: pointplace.Problem
    truth: dict[str, float]

    def tau(self, solution):
        return abs(self.signed_tau(solution))

    def signed_tau(self, solution):
        return kendalltau(range(len(solution.order)), [self.truth[p] for p in solution.order]).statistic

    def wrong_pairs(self, solution):
        return round((1 - self.tau(solution)) * len(self.truth) * (len(self.truth) - 1) / 4)

    def solved(self, power=1):
        return pointplace.solve(self.problem, SOLVER, power=power, **LIMITS)

    def mapped(self, copies=0):
        return pointplace.make_map(self.problem, SOLVER, bootstrap=copies, **LIMITS)

    def sureness(self, result):
        """The sure joints, those of them that are wrong, the framework's size, and whether it is right."""
        side = np.sign(self.signed_tau(result.solution))
        steps = [self.truth[j.right] - self.truth[j.left] for j in result.bootstrap.joints if j.sure]
        rises = np.diff([self.truth[label] for label in result.framework])
        right = (rises > 0).all() or (rises < 0).all()
        return len(steps), int(np.sum(side * np.array(steps) < 0)), len(result.framework), bool(right)


def traced(loci, seed, count, **settings):
    spots, positions = polymer.traces(loci, count, seed, **settings)
    shuffled = np.random.default_rng(seed).permutation(loci)
    labels = tuple(f"p{i}" for i in range(loci))
    traces = Traces(labels, (Chromosome(np.arange(loci), spots[:, shuffled]),))
    return Case(Fish(traces, True, "nm").problem(), dict(zip(labels, positions[shuffled], strict=True)))


def counted(matrix, seed=FIRST_SEED):
    """Shuffled, and without the bins that met no other."""
    shuffled = np.random.default_rng(seed).permutation(np.flatnonzero(matrix.any(axis=0)))
    problem = pointplace.read(matrix[np.ix_(shuffled, shuffled)], similarity="counts")
    return Case(problem, dict(zip(problem.labels, shuffled, strict=True)))


def crossed(rng):
    markers, individuals = rng.choice([20, 60, 120]), rng.choice([30, 50, 100, 300])
    positions = rng.uniform(0, rng.choice([100, 200, 400]), markers)
    calls = cross.called(cross.gametes(positions, individuals, rng), rng.choice([0, 0.01, 0.05]), 0.05, rng)
    fraction, typed = cross.two_point(calls)
    lod = np.maximum(typed * cross.lod_of_one(fraction), 0)
    problem = pointplace.read(fraction, format="linkage", weight_matrix=lod)
    return Case(problem, dict(zip(problem.labels, positions, strict=True)))


def plain(rng):
    """Noisy distances on a line, or exact ones in a box whose long side gives the true order."""
    points = int(rng.choice([15, 40, 80]))
    if rng.random() < 0.5:
        cells, density = int(rng.choice([2, 5, 10, 100])), rng.choice([0.6, 1])
        return Case(
            *pointplace.generate(points, int(rng.integers(FIRST_SEED, 10**6)), cells=cells, density=density)
        )
    coordinates = rng.random((points, 2)) * [1, rng.choice([0.05, 0.15, 0.4, 1])]
    problem = pointplace.Problem.from_matrix(pdist(coordinates))
    return Case(problem, dict(zip(problem.labels, coordinates[:, 0], strict=True)))


def real_fish(data):
    for truth_file in sorted(data.glob("fish/*_truth.csv")):
        name = truth_file.name.removesuffix("_truth.csv")
        yield name, Case(pointplace.read(data / f"fish/{name}.csv"), read_truth(truth_file))
    cells = pointplace.read(data / "fish/wang2016_chr21_cells.csv", fish=True)
    yield "wang2016_chr21_cells", Case(cells, read_truth(data / "fish/wang2016_chr21_truth.csv"))
    spots = pointplace.read(data / "fish/bintu2018_spots.csv")
    yield "bintu2018_spots", Case(spots, {label: float(label) for label in spots.labels})


def real_contacts(data):
    for path in sorted(data.glob("truths/contacts_*.csv.gz")):
        matrix = np.genfromtxt(path, delimiter=",", skip_header=1)[:, 1:]
        np.fill_diagonal(matrix, 0)
        yield path.name.removeprefix("contacts_").removesuffix(".csv.gz"), matrix


def variants(matrix):
    n = len(matrix)
    yield "first half", matrix[: n // 2, : n // 2]
    yield "second half", matrix[n // 2 :, n // 2 :]
    whole = n // 4
    coarse = matrix[: 4 * whole, : 4 * whole].reshape(whole, 4, whole, 4).sum(axis=(1, 3))
    yield "bins 4 times as wide", coarse - np.diag(np.diag(coarse))
    thinned = np.random.default_rng(FIRST_SEED).poisson(np.triu(matrix) * 10 / np.diag(matrix, 1).mean())
    yield "drawn with 10 reads between neighbours", (thinned + thinned.T).astype(float)


def fish_table(data, copies):
    rows = [["Set", "Loci", "Power", "Wrong pairs: `solve`", "`--power auto`", "`map`", *SURE_HEADINGS]]
    for name, case in real_fish(data):
        result = case.mapped(copies)
        wrong = map(case.wrong_pairs, (case.solved(), case.solved("auto"), result.solution))
        rows.append(
            [f"`{name}`", len(case.truth), result.model.settings["power"], *wrong, *sure_cells(case, result)]
        )
    return rows


def sure_cells(case, result):
    *counts, right = case.sureness(result)
    return [*counts, "–" if counts[-1] < 3 else "yes" if right else "no"]


def contact_tables(data, copies, axes):
    whole = [["Set", "Bins", "Tau: `solve`", "`map`", "Warned", *SURE_HEADINGS]]
    parts = [["Set", "Variant", "Tau: `solve`", "`map`", "Warned", *SURE_HEADINGS]]
    for (name, matrix), panel in zip(real_contacts(data), axes, strict=True):
        for variant, own in [(None, matrix), *variants(matrix)]:
            case = counted(own)
            solution, result = case.solved(), case.mapped(copies if variant is None or len(own) < 125 else 0)
            taus = [f"{case.tau(found):.3f}" for found in (solution, result.solution)]
            sure = sure_cells(case, result) if result.bootstrap else ["–"] * 4
            row = [f"`{name}`", variant or len(own), *taus, "yes" if result.warnings else "no", *sure]
            (parts if variant else whole).append(row)
            if variant is None:
                draw_orders(panel, name, case, solution, result.solution)
    axes[0].set_ylabel("Place on the map")
    axes[0].legend(markerscale=3)
    return whole, parts


def draw_orders(axes, name, case, solved, mapped):
    for solution, colour, command in ((solved, GREY, "solve"), (mapped, BLUE, "map")):
        order = solution.order[:: int(np.sign(case.signed_tau(solution)))]
        axes.plot(
            [case.truth[p] for p in order], range(len(order)), ".", color=colour, markersize=3, label=command
        )
    axes.set(title=name, xlabel="Place in the genome")


def simulated_table(settings, make, runs, copies):
    rows = [
        [
            "Setting",
            "Runs",
            "Mean tau",
            "Sure joints",
            "Of those, wrong",
            "Mean framework",
            "In the true order",
        ]
    ]
    found = {}
    for number, (name, own) in enumerate(settings.items()):
        cases = [make(FIRST_SEED + 100 * number + run, own) for run in range(runs)]
        results = [(case, case.mapped(copies)) for case in cases]
        found[name] = [(case.tau(result.solution), *case.sureness(result)) for case, result in results]
    for name, own in (found | {"All": sum(found.values(), [])}).items():
        tau, sure, wrong, size, right = np.array(own).T
        share = f"{wrong.sum():.0f} ({wrong.sum() / max(sure.sum(), 1):.1%})"
        means = f"{tau.mean():.3f}", f"{sure.sum():,.0f}", share, f"{size.mean():.1f}", f"{right.mean():.0%}"
        rows.append([name, len(own), *means])
    return rows


def warning_table(runs, axes):
    """Each simulated data set gives two maps: that of `solve`, and that of `map`."""
    rng = np.random.default_rng(FIRST_SEED)

    def seed():
        return int(rng.integers(FIRST_SEED, 10**6))

    kinds = {
        "Linkage": lambda: crossed(rng),
        "FISH": lambda: traced(
            rng.integers(12, 60), seed(), rng.choice([10, 25, 100, 500]), exponent=rng.uniform(0.25, 0.8)
        ),
        "Contacts": lambda: counted(
            polymer.contacts(80, seed(), depth=rng.choice([5, 20, 100, 500]), decay=rng.uniform(0.6, 1.5))
        ),
        "Plain distances": lambda: plain(rng),
    }
    found = {}
    for (kind, make), colour in zip(kinds.items(), COLOURS, strict=False):
        for case in (make() for _ in range(runs)):
            solution, result = case.solved(), case.mapped()
            solved = pointplace.diagnose(case.problem, solution)
            for command, own, diagnostics, warnings in (
                ("solve", solution, solved, [solved.warning or ""]),
                ("map", result.solution, result.diagnostics, result.warnings),
            ):
                warned = any("order is doubtful" in warning for warning in warnings)
                row = case.tau(own), warned, diagnostics.misfit, diagnostics.rank_error or 0
                found.setdefault(f"{kind}, `{command}`", []).append(row)
        tau, _, *scores = np.array(found[f"{kind}, `solve`"] + found[f"{kind}, `map`"]).T
        for panel, score in zip(axes, scores, strict=True):
            panel.loglog(np.maximum(score, 1e-3), np.maximum(1 - tau, 1e-3), ".", color=colour, label=kind)
    for panel, name, threshold in zip(axes, ("Misfit", "Rank error"), (0.15, 0.04), strict=True):
        panel.axvline(threshold, color=GREY, linewidth=0.8)
        panel.axhline(1 - BAD, color=GREY, linewidth=0.8)
        panel.set(xlabel=name)
    axes[0].set_ylabel("1 − tau; bad maps are above the line")
    axes[0].legend()
    rows = [
        ["Maps", "Bad ones warned of", "Good ones warned of", "Bad ones with a misfit over 15%", "Good ones"]
    ]
    for name, own in (found | {"All": sum(found.values(), [])}).items():
        tau, warned, misfit, _ = np.array(own).T
        groups = tau < BAD, tau >= GOOD
        rows.append(
            [
                name,
                *(f"{np.sum(flag[g]):.0f} of {g.sum()}" for flag in (warned, misfit > 0.15) for g in groups),
            ]
        )
    return rows


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--into", type=Path, default=publish.HERE, help="where to write; by default beside this script"
    )
    parser.add_argument("--quick", action="store_true", help="one run of each simulation, to try the script")
    options = parser.parse_args()
    logging.getLogger("pointplace").setLevel(logging.ERROR)
    fish_runs, contact_runs, warning_runs, copies = (1, 1, 1, 20) if options.quick else (16, 5, 30, 100)
    figures = {"warning": new_figure(9, 3.8)}
    tables = {
        "simulated-fish": simulated_table(
            TRACINGS, lambda seed, own: traced(30, seed, **own), fish_runs, copies
        ),
        "simulated-contacts": simulated_table(
            LIBRARIES,
            lambda seed, own: counted(polymer.contacts(60, seed, **own), seed),
            contact_runs,
            copies,
        ),
        "warning": warning_table(warning_runs, figures["warning"].subplots(1, 2, sharey=True)),
    }
    if data := os.environ.get("POINTPLACE_DATA"):
        figures["contacts"] = new_figure(9, 3.2)
        tables["real-fish"] = fish_table(Path(data), copies)
        tables["real-contacts"], tables["variants"] = contact_tables(
            Path(data), copies, figures["contacts"].subplots(1, 3)
        )
    publish.fill(NAME, options.into, tables, figures)
    print(f"Wrote {options.into / NAME}.md in {time.process_time():.0f} s of processor time.")


if __name__ == "__main__":
    with styled():
        main()
