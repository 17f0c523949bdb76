"""A second checker of pointplace's certificates, in exact rationals.

It was written from notes/certificates.md alone, and shares no code with checker.py or the solver. It has
no allowances for rounding, no limits on time or memory and no leniency for version 1. Change it only from the
page, so that it stays a test of the page.
"""

import json
import math
from collections import defaultdict, namedtuple
from fractions import Fraction
from itertools import combinations

import numpy

Verdict = namedtuple("Verdict", "cost lower_bound status")
Measurement = namedtuple("Measurement", "a b d w")
Node = namedtuple("Node", "pairs value")
Tree = namedtuple("Tree", "root bound")

ZERO = Fraction(0)
INFINITE = math.inf  # Only ever compared: adding it to a Fraction would go through floats.
TOLERANCE = Fraction(1, 10**8)
POOLS = {"f8": "<f8", "f4": "<f4", "i4": "<i4", "u2": "<u2"}
ARRAYS = {"header": "|u1", "a": "<i4", "b": "<i4", "distance": "<f8", "weight": "<f8", "positions": "<f8"}
ARRAYS.update(POOLS)


class Rejected(Exception):
    """A condition of the page fails."""


def require(condition, message):
    if not condition:
        raise Rejected(message)


# The file


def field(owner, key, *kinds):
    """The value of a key in a JSON object. Its type must be one of `kinds` exactly, so true is no integer."""
    require(type(owner) is dict and key in owner, f"`{key}` is missing")
    require(type(owner[key]) in kinds, f"`{key}` has the wrong type")
    return owner[key]


def number(owner, key):
    return Fraction(field(owner, key, int, float))


def several(owner, key, count, *kinds):
    values = field(owner, key, list)
    require(len(values) == count and all(type(v) in kinds for v in values), f"`{key}` is malformed")
    return values


def finite_float(text):
    require(math.isfinite(float(text)), "a number in the header is not finite")
    return float(text)


def unique_keys(items):
    require(len(dict(items)) == len(items), "a key is repeated in the header")
    return dict(items)


def read_arrays(path):
    """Each array as a list of Python's numbers, which also widens them."""
    try:
        with numpy.load(path, allow_pickle=False) as archive:
            loaded = [(name, archive[name]) for name in archive.files]
    except Exception as error:  # A damaged archive raises errors of many kinds.
        raise Rejected(f"the file cannot be read: {error}") from error
    require(sorted(name for name, _ in loaded) == sorted(ARRAYS), "the file has the wrong arrays")
    arrays = {}
    for name, array in loaded:
        require(getattr(array, "ndim", None) == 1, f"`{name}` is not a one-dimensional array")
        require(array.dtype.str == ARRAYS[name], f"`{name}` has the wrong type")
        arrays[name] = array.tolist()
        require(all(map(math.isfinite, arrays[name])), f"a number in `{name}` is not finite")
    return arrays


def read_header(codes):
    try:
        text = bytes(codes).decode("utf-8")
        header = json.loads(
            text, parse_float=finite_float, parse_constant=finite_float, object_pairs_hook=unique_keys
        )
    except (ValueError, RecursionError) as error:
        raise Rejected(f"the header is not JSON: {error}") from error
    require(field(header, "format", str) == "pointplace-certificate", "the format is unknown")
    require(field(header, "version", int) in (1, 2), "the version is unknown")
    return header


def within(value, low, high):
    return Fraction(low) <= value <= Fraction(high)


class Certificate:
    """The problem, the placement, and access to the hints. A length of None follows from the hint's size."""

    def __init__(self, path):
        self.arrays = arrays = read_arrays(path)
        self.header = read_header(arrays["header"])
        labels = field(self.header, "labels", list)
        require(all(type(label) is str for label in labels), "a label is not a string")
        require(len(set(labels)) == len(labels), "a label is repeated")
        self.positions = [Fraction(x) for x in arrays["positions"]]
        require(len(self.positions) == len(labels), "there is not one position for each label")
        columns = [arrays[name] for name in ("a", "b", "distance", "weight")]
        require(len(set(map(len, columns))) == 1, "the measurements' arrays differ in length")
        self.measurements = [
            Measurement(a, b, Fraction(d), Fraction(w)) for a, b, d, w in zip(*columns, strict=False)
        ]
        for a, b, d, w in self.measurements:
            require(0 <= a < len(labels) and 0 <= b < len(labels) and a != b, "a measurement has bad points")
            require(within(w, 1e-250, 1e250), "a weight is out of range")
            in_range = within(d, 1e-125, 1e125) and within(w * d * d, 1e-250, 1e250)
            require(d == 0 or in_range, "a distance is out of range")

    def hint(self, owner, key, length, pools):
        hint = field(owner, key, list)
        require([type(entry) for entry in hint] == [str, int, int], f"`{key}` is not a hint")
        pool, start, size = hint
        require(pool in pools, f"`{key}` is in the wrong pool")
        require(0 <= start <= start + size <= len(self.arrays[pool]), f"`{key}` lies outside its pool")
        require(length is None or size == length, f"`{key}` has the wrong shape")
        return self.arrays[pool][start : start + size]

    def reals(self, owner, key, length=None):
        return [Fraction(value) for value in self.hint(owner, key, length, POOLS)]

    def integers(self, owner, key, low, high, length=None):
        """Whole numbers from low to high, inclusive."""
        values = self.hint(owner, key, length, ("i4", "u2"))
        require(all(low <= value <= high for value in values), f"an entry of `{key}` is out of range")
        return values

    def pairs(self, owner, key, n):
        pairs = rows(self.integers(owner, key, 0, n - 1), 2, key)
        require(all(i != j for i, j in pairs), f"a row of `{key}` has the same point twice")
        return pairs


def rows(values, width, key):
    require(width > 0 and len(values) % width == 0, f"`{key}` has the wrong shape")
    return [tuple(values[start : start + width]) for start in range(0, len(values), width)]


# Linear algebra: a vector is a list, and a matrix is a list of rows


def zeros(height, width):
    return [[ZERO] * width for _ in range(height)]


def dot(u, v):
    return sum((x * y for x, y in zip(u, v, strict=True) if x and y), ZERO)


def apply(matrix, v):
    return [dot(row, v) for row in matrix]


def plus(u, factor, v):
    """u + factor·v."""
    return [x + factor * y if y else x for x, y in zip(u, v, strict=True)]


def shifted(f, constant):
    """The form of fᵀz + constant."""
    return f[:-1] + [f[-1] + constant]


def add_outer(H, factor, f, g):
    """Add factor·f·gᵀ to H."""
    for i, entry in enumerate(f):
        if entry:
            H[i] = plus(H[i], factor * entry, g)


def inverse(matrix, name):
    """Invert a symmetric matrix by Gauss-Jordan. It is positive definite just if every pivot is above 0."""
    size = len(matrix)
    work = [row + [Fraction(i == j) for j in range(size)] for i, row in enumerate(matrix)]
    for i in range(size):
        pivot = work[i][i]
        require(pivot > 0, f"{name} is not positive definite")
        work[i] = [entry / pivot for entry in work[i]]
        for j in range(size):
            if j != i and work[j][i]:
                work[j] = plus(work[j], -work[j][i], work[i])
    return [row[size:] for row in work]


def difference(centre, i, j):
    """The form of x_j − x_i. The last point's y is 0, and its place in z holds the 1."""
    f = [Fraction((p == j) - (p == i)) for p in range(len(centre) - 1)]
    return f + [centre[j] - centre[i]]


class Least:
    """The least value V of zᵀHz, and what a reversal adds to it."""

    def __init__(self, H):
        self.A_inverse = inverse([row[:-1] for row in H[:-1]], "A")
        h, c = H[-1][:-1], H[-1][-1]
        y = [-entry for entry in apply(self.A_inverse, h)]
        self.V = c + dot(h, y)
        self.z = y + [1]

    def reduced_cost(self, f, softness):
        excess = dot(f, self.z)
        if excess <= 0:
            return ZERO
        g = f[:-1]
        divisor = dot(g, apply(self.A_inverse, g)) + softness
        return excess**2 / divisor if divisor else INFINITE


# Nodes


def extended(node, rows_to_add):
    """The node with more pairs, closed under transitivity. A cycle shows as a pair (i, i)."""
    pairs = set(node.pairs)
    for i, j in rows_to_add:
        earlier = {i} | {p for p, q in pairs if q == i}
        later = {j} | {q for p, q in pairs if p == j}
        pairs.update((p, q) for p in earlier for q in later)
    node = Node(frozenset(pairs), node.value)
    return Node(node.pairs, INFINITE) if is_empty(node) else node


def is_empty(node):
    return any(i == j for i, j in node.pairs)


def sign(node, p, q):
    """s(p, q), or 0 if the pair is open."""
    if p == q or (p, q) in node.pairs:
        return 1
    return -1 if (q, p) in node.pairs else 0


# The three bounds: each returns V, and a reduced cost for each row of `fixed`


def forces_bound(file, step, measurements, node, centre, fixed):
    net = [ZERO] * len(centre)
    V = ZERO
    for (a, b, d, w), f in zip(measurements, file.reals(step, "forces", len(measurements)), strict=False):
        s = sign(node, a, b)
        require(s != 0 or d == 0 or f == 0, "an open measurement has a force")
        net[a] += f
        net[b] -= f
        V += 2 * f * (centre[b] - centre[a] - s * d) - f * f / w
    require(not any(net), "the forces do not cancel")
    return V, [ZERO] * len(fixed)


def reweighted(file, step, measurements):
    if "weights" not in step:
        return measurements
    weights = file.reals(step, "weights", len(measurements))
    return [m._replace(w=min(max(w, ZERO), m.w)) for m, w in zip(measurements, weights, strict=False)]


def stress_lengths(file, step, measurements, n):
    """Each measurement's ℓ. This is the only arithmetic in doubles."""
    entries = [float(entry) for entry in file.hint(step, "points", None, POOLS)]
    D = len(entries) // n
    require(1 <= D <= 256 and len(entries) == n * D, "`points` has the wrong shape")
    points = rows(entries, D, "points")
    try:
        plain, bent, longest = map(float, several(step, "stretch", 3, int, float))
    except OverflowError as error:
        raise Rejected("`stretch` does not fit in doubles") from error
    lengths = []
    for a, b, _, _ in measurements:
        squares = [(p - q) * (p - q) for p, q in zip(points[a], points[b], strict=False)]
        L_squared = 1e-30 + sum(squares)
        L = math.sqrt(L_squared)
        length = L + min(L, longest) * (plain + bent * (1 - squares[0] / L_squared))
        require(0 < length < math.inf, "a length is not finite and above 0")
        lengths.append(Fraction(length))
    return lengths


def stress_bound(file, step, measurements, node, centre, fixed):
    n = len(centre)
    measurements = reweighted(file, step, measurements)
    H = zeros(n, n)
    dropped = {}
    for (a, b, d, w), length in zip(measurements, stress_lengths(file, step, measurements, n), strict=False):
        delta = difference(centre, a, b)
        s = sign(node, a, b)
        if s:
            residual = shifted(delta, -s * d)
            add_outer(H, w, residual, residual)
        else:
            k = w * d / length
            add_outer(H, w - k, delta, delta)
            H[-1][-1] += w * d * (d - length)
            if k > 0:
                dropped[a, b] = dropped[b, a] = (length, k)
    least = Least(H)
    reduced = []
    for i, j in fixed:
        f = difference(centre, i, j)
        r = least.reduced_cost(f, ZERO)
        if (i, j) in dropped:
            length, k = dropped[i, j]
            r = max(r, least.reduced_cost(shifted(f, length), 1 / k))
        reduced.append(r)
    return least.V, reduced


def read_triples(file, step, n):
    """Each triple as (multiplier, terms), where the term (factor, p, q) is factor·s(p, q)."""
    triples = rows(file.integers(step, "triples", 0, n - 1), 3, "triples")
    require(all(i != j for i, j, _ in triples), "a triple has i = j")
    terms = [[(1, i, j), (1, j, k), (1, k, i)] for i, j, k in triples]
    return list(zip(file.reals(step, "lambdas", len(triples)), terms, strict=False))


def read_cuts(file, step, n):
    """Each cut, in the same form as a triple."""
    codes = file.integers(step, "cuts", -n * n, n * n)
    if "cut_sizes" in step:
        sizes = file.integers(step, "cut_sizes", 0, len(codes))
        require(sum(sizes) == len(codes), "`cut_sizes` does not add up to the length of `cuts`")
        require(0 not in codes, "a code in `cuts` is 0")
        remaining = iter(codes)
        cuts = [[next(remaining) for _ in range(size)] for size in sizes]
    else:
        cuts = [[code for code in row if code] for row in rows(codes, 5, "cuts")]
    require(all(len(cut) % 2 == 1 for cut in cuts), "a cut has an even number of terms")
    kappas = file.reals(step, "kappas", len(cuts))
    require(all(kappa >= 0 for kappa in kappas), "a cut has a negative multiplier")
    terms = [[(1 if code > 0 else -1, *divmod(abs(code) - 1, n)) for code in cut] for cut in cuts]
    return list(zip(kappas, terms, strict=False))


def read_reasons(file, step, n, count):
    """For each of the `count` rows of `fixed`, its reasons as (k, far, times)."""
    reason_for = file.integers(step, "reason_for", 0, count - 1)
    between = file.integers(step, "between", 0, n - 1, len(reason_for))
    far = file.integers(step, "far", 0, 1, len(reason_for))
    times = file.integers(step, "times", 0, 65535, len(reason_for))
    reasons = [[] for _ in range(count)]
    for row, *reason in zip(reason_for, between, far, times, strict=False):
        reasons[row].append(reason)
    return reasons


class Block:
    """One block's tᵀSt + 2·tᵀBz. `place` maps a variable to the index of its copy here."""

    def __init__(self, variables, n):
        self.place = {e: index for index, e in enumerate(variables)}
        self.S = zeros(len(variables), len(variables))
        self.B = zeros(len(variables), n)

    def add_product(self, e, f, factor):
        """Add factor·t_e·t_f, where e may be f."""
        self.S[self.place[e]][self.place[f]] += factor / 2
        self.S[self.place[f]][self.place[e]] += factor / 2

    def add_linear(self, e, factor, form):
        """Add factor·t_e·formᵀz."""
        self.B[self.place[e]] = plus(self.B[self.place[e]], factor / 2, form)

    def eliminate(self, H):
        """Take BᵀS⁻¹B off H, and keep S⁻¹ and S⁻¹B for the reduced costs."""
        self.S_inverse = inverse(self.S, "S")
        self.S_inverse_B = [apply(zip(*self.B, strict=False), row) for row in self.S_inverse]
        for left, right in zip(self.B, self.S_inverse_B, strict=False):
            add_outer(H, -1, left, right)


class Expression:
    """The expression of a lifted step: zᵀHz plus the blocks."""

    def __init__(self, node, n, pairs, in_stars):
        open_pairs = [(i, j) for i, j in combinations(range(n), 2) if sign(node, i, j) == 0]
        listed = {(min(pair), max(pair)) for pair in pairs}
        require(len(listed) == len(pairs) and listed <= set(open_pairs), "wrong open `pairs`")
        self.node = node
        self.in_stars = in_stars
        self.one = [ZERO] * (n - 1) + [Fraction(1)]
        self.H = zeros(n, n)
        self.variable = {}  # (p, q) maps to (e, direction), where s(p, q) = direction·t_e.
        for e, (i, j) in enumerate(pairs):
            self.variable[i, j] = (e, 1)
            self.variable[j, i] = (e, -1)
        if in_stars:
            self.blocks = [Block([e for e, pair in enumerate(pairs) if p in pair], n) for p in range(n)]
            self.homes = [[self.blocks[i], self.blocks[j]] for i, j in pairs]  # The block of each copy.
        else:
            self.blocks = [Block(range(len(pairs)), n)]
            self.homes = [self.blocks for _ in pairs]

    def known(self, p, q):
        """The sign of a pair that has no variable."""
        require(sign(self.node, p, q), "an open pair that is named is left out of `pairs`")
        return sign(self.node, p, q)

    def add_linear(self, e, factor, form):
        """Add factor·t_e·formᵀz, shared equally among the copies."""
        for block in self.homes[e]:
            block.add_linear(e, factor / len(self.homes[e]), form)

    def add_measurement(self, measurement, centre):
        """Move 1."""
        a, b, d, w = measurement
        delta = difference(centre, a, b)
        if (a, b) not in self.variable:
            residual = shifted(delta, -self.known(a, b) * d if d else ZERO)
            add_outer(self.H, w, residual, residual)
        else:
            e, direction = self.variable[a, b]
            add_outer(self.H, w, delta, delta)
            self.add_linear(e, -2 * direction * w * d, delta)
            self.H[-1][-1] += w * d * d

    def add_square(self, multiplier, terms):
        """Moves 2 to 4: add multiplier·(1 − v²), where v = known + Σ factors[e]·t_e."""
        known = 0
        factors = defaultdict(int)
        for factor, p, q in terms:
            if (p, q) in self.variable:
                e, direction = self.variable[p, q]
                factors[e] += factor * direction
            else:
                known += factor * self.known(p, q)
        remaining = [e for e in factors if factors[e]]
        self.H[-1][-1] += multiplier * (1 - known**2 - sum(factors[e] ** 2 for e in remaining))
        for e in remaining:
            self.add_linear(e, -2 * multiplier * known * factors[e], self.one)
        for e, f in combinations(remaining, 2):
            shared = [block for block in self.homes[e] if f in block.place]
            require(shared, "two variables of a cut share no star")
            shared[0].add_product(e, f, -2 * multiplier * factors[e] * factors[f])

    def add_diagonal(self, diagonal):
        """Move 5."""
        for e, entries in enumerate(diagonal):
            for block, entry in zip(self.homes[e], entries, strict=False):
                block.add_product(e, e, entry)
                self.H[-1][-1] -= entry

    def add_transfers(self, transfers):
        """Move 6."""
        for e, form in enumerate(transfers):
            self.homes[e][0].add_linear(e, Fraction(2), form)
            self.homes[e][1].add_linear(e, Fraction(-2), form)

    def reversal(self, i, j, reasons):
        """The form and the softness of j before i. The blocks must have been eliminated."""
        a0 = 0
        vectors = {block: [0] * len(block.place) for block in self.blocks}
        for k, far, times in reasons:
            for p, q, star in ((i, k, k if far else i), (k, j, k if far else j)):
                if (p, q) in self.variable:
                    e, direction = self.variable[p, q]
                    block = self.blocks[star if self.in_stars else 0]
                    vectors[block][block.place[e]] += times * direction
                else:
                    a0 += times * self.known(p, q)
        f = [a0 * entry for entry in self.one]
        softness = ZERO
        for block, a in vectors.items():
            for entry, row in zip(a, block.S_inverse_B, strict=False):
                f = plus(f, -entry, row)
            softness += dot(a, apply(block.S_inverse, a))
        return f, softness


def lifted_bound(file, step, measurements, node, centre, fixed):
    n = len(centre)
    pairs = file.pairs(step, "pairs", n)
    in_stars = "transfers" in step
    copies = 2 if in_stars else 1
    scale = abs(number(step, "scale"))
    reasons = read_reasons(file, step, n, len(fixed))
    expression = Expression(node, n, pairs, in_stars)
    for measurement in reweighted(file, step, measurements):
        expression.add_measurement(measurement, centre)
    for multiplier, terms in read_triples(file, step, n) + read_cuts(file, step, n):
        expression.add_square(scale * multiplier, terms)
    expression.add_diagonal(rows(file.reals(step, "diagonal", len(pairs) * copies), copies, "diagonal"))
    if in_stars:
        expression.add_transfers(rows(file.reals(step, "transfers", len(pairs) * n), n, "transfers"))
    for block in expression.blocks:
        block.eliminate(expression.H)
    least = Least(expression.H)
    reversals = [
        expression.reversal(i, j, its_reasons) for (i, j), its_reasons in zip(fixed, reasons, strict=False)
    ]
    return least.V, [least.reduced_cost(f, softness) for f, softness in reversals]


BOUNDS = {"forces": forces_bound, "stress": stress_bound, "lifted": lifted_bound}


# Trees, parts and the whole


def walk(file, tree, n, measurements, earlier):
    """Follow the steps of one tree."""
    root = extended(Node(frozenset(), ZERO), file.pairs(tree, "given", n))
    stack = [root]
    bound = INFINITE
    for step in field(tree, "steps", list):
        require(stack, "a step has no node")
        node = stack.pop()
        rule = field(step, "rule", str)
        if rule == "split":
            pair = file.pairs(step, "pair", n)
            require(len(pair) == 1, "`pair` has the wrong shape")
            i, j = pair[0]
            stack += [extended(node, [(j, i)]), extended(node, [(i, j)])]
        elif rule == "end":
            bound = min(bound, node.value)
        elif rule == "see":
            index = field(step, "tree", int)
            require(0 <= index < len(earlier), "`tree` is not an earlier tree")
            require(earlier[index].root <= node.pairs, "the node lacks a pair of the root that it sees")
            stack.append(Node(node.pairs, max(node.value, earlier[index].bound)))
        else:
            require(rule in BOUNDS, f"the rule `{rule}` is unknown")
            fixed = file.pairs(step, "fixed", n)
            centre = file.reals(step, "centre", n)
            if not is_empty(node):
                V, reduced = BOUNDS[rule](file, step, measurements, node, centre, fixed)
                for r in reduced:
                    if r != INFINITE:
                        bound = min(bound, max(node.value, V + r))
                node = extended(Node(node.pairs, max(node.value, V)), fixed)
            stack.append(node)
    require(not stack, "a node is left after the last step")
    return Tree(root.pairs, bound)


def merge(measurements):
    """The merged (d, w) of each pair, and the scatter."""
    groups = defaultdict(list)
    for m in measurements:
        groups[frozenset((m.a, m.b))].append(m)
    merged = {}
    scatter = ZERO
    for pair, group in groups.items():
        weight = sum(m.w for m in group)
        mean = sum(m.w * m.d for m in group) / weight
        merged[pair] = (mean, weight)
        scatter += sum(m.w * (m.d - mean) ** 2 for m in group)
    return merged, scatter


def check_part(file, part, unused):
    """The part's share of the lower bound, and the least of its trees' bounds. Its pairs leave `unused`."""
    points = file.integers(part, "points", 0, len(file.positions) - 1)
    n = len(points)
    require(n > 0 and len(set(points)) == n, "a part has no points, or repeats one")
    pairs = file.pairs(part, "pairs", n)
    require(len({point for pair in pairs for point in pair}) == n, "a point of a part is in no pair")
    p, q = several(part, "units", 2, int)
    two = Fraction(2)
    measurements = []
    for a, b in pairs:
        pair = frozenset((points[a], points[b]))
        require(pair in unused, "a pair is not measured, or is used twice")
        d, w = unused.pop(pair)
        measurements.append(Measurement(a, b, d / two**p, w / two**q))
    trees = []
    for tree in field(part, "trees", list):
        trees.append(walk(file, tree, n, measurements, trees))
    require(trees, "a part has no tree")
    require(len(trees[-1].root) <= 1, "the last tree's root has more than one pair")
    assert trees[-1].bound != INFINITE, "such a root has placements, so a sound bound is finite"
    return two ** (2 * p + q) * trees[-1].bound, min(tree.bound for tree in trees)


def derive(file):
    """The lower bound, and for each part the least of its trees' bounds."""
    unused, scatter = merge(file.measurements)
    results = [check_part(file, part, unused) for part in field(file.header, "parts", list)]
    return scatter + sum(share for share, _ in results), [least for _, least in results]


def lower_bound(path):
    """The bound that the file proves, with no test of its claims."""
    return derive(Certificate(path))[0]


def check(path, gap=1e-6):
    """The verdict. Raises Rejected if a condition or a claim fails, such as `optimal` within `gap`."""
    file = Certificate(path)
    header, x = file.header, file.positions
    bound, least_bounds = derive(file)
    misses = [(abs(abs(x[m.a] - x[m.b]) - m.d), m) for m in file.measurements]
    cost = sum((m.w * miss**2 for miss, m in misses), ZERO)
    if cost > 0 and cost - bound <= Fraction(gap) * cost:
        status = "optimal"
    elif all(miss <= TOLERANCE * m.d for miss, m in misses):
        status = "exact_fit"
    else:
        status = "feasible"

    for part, least in zip(header["parts"], least_bounds, strict=False):
        require(number(part, "bound") <= least, "a tree falls short of its part's `bound`")
    require(abs(number(header, "cost") - cost) <= TOLERANCE * cost, "`cost` is not the placement's")
    require(number(header, "lower_bound") <= bound, "`lower_bound` is more than is proved")
    number(header, "gap")  # It must be there, but the gap that counts is the caller's.
    claimed = field(header, "status", str)
    require(claimed in ("optimal", "feasible"), "`status` is unknown")
    require(claimed == "feasible" or status != "feasible", "the `status` of optimal is not borne out")
    return Verdict(cost, bound, status)
