"""Check a pointplace certificate, trusting nothing in it: python checker.py proof.npz [GAP]

The claim is that no positions x make Σ w·(|x_a − x_b| − d)² less than a bound. The file has the problem, a
placement and hints. Each rule below is sound for any hints; poor ones only make it prove less.

Every placement follows some order of the points, with ties broken at will. Write s(i, j) = 1 if i comes
before j, −1 if after, and s(i, i) = 1. With Δ = x_b − x_a and s = s(a, b), a measurement costs w·(Δ − s·d)².
A node is the placements, each with its order, that keep the pairs in `before`.

Rounding. With u = 2⁻⁵³, k operations on doubles in any order err by at most γ(k) times the sum of the
absolute terms. A Cholesky factorisation that ends gives RᵀR = M + E with |E| ≤ γ·|R|ᵀ|R|, and a triangular
solve is exact for some R + E with |E| ≤ γ·|R| (Higham, Accuracy and Stability of Numerical Algorithms, 2002:
section 3.1 and theorems 8.5 and 10.3). Underflow adds far less than TINY, since no number of a part may pass
HUGE.
"""

import json
import math
import sys
import zipfile
import zlib
from collections.abc import Iterator
from itertools import combinations
from tokenize import TokenError
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import blas, cholesky, solve_triangular
from scipy.sparse import csr_array

FORMAT, VERSION = "pointplace-certificate", 1
TINY, HUGE = 1e-150, 1e60
MOST_BYTES = 4e9  # of the unpacked file, and of any one matrix
MOST_POINTS = 10_000  # of a part
CHUNK, BATCH = 200_000, 40_000_000  # constraints, and entries of blocks, that are in memory at a time
TYPES = {"header": "u1", "a": "i4", "b": "i4", "distance": "f8", "weight": "f8", "positions": "f8"}
TYPES |= {pool: pool for pool in ("f8", "f4", "i4", "u2")}
Array = Any


class Refused(Exception):
    """The file is no certificate."""


class Failed(Exception):
    """The file is a certificate whose claim does not follow."""


def valid(condition: Any, cause: str) -> None:
    if not np.all(condition):
        raise Refused(cause)


def need(condition: Any, cause: str) -> None:
    if not np.all(condition):
        raise Failed(cause)


def gamma(k: int) -> float:
    return 1.01 * (k + 8) * 2.0**-53


def on_grid(values: Array, largest: float) -> Array:
    """The values, rounded so that every sum of them that stays under `largest` is exact."""
    grid = 2.0 ** (math.frexp(largest + TINY)[1] - 52)
    return np.rint(values / grid) * grid


# The file


def load(path: Any) -> tuple[Any, dict[str, Array]]:
    """The header and the arrays. Nothing is unpacked before its size is known to be fair."""
    arrays = {}
    with open(path, "rb") as file, zipfile.ZipFile(file) as archive:
        members = [archive.getinfo(f"{name}.npy") for name in TYPES]
        room = min(MOST_BYTES, 1e7 + 100 * file.seek(0, 2))
        valid(sum(member.file_size for member in members) <= room, "it unpacks to too much")
        for (name, kind), member in zip(TYPES.items(), members, strict=True):
            valid(member.compress_type in (0, 8), f"{name} is neither stored nor deflated")
            with archive.open(member) as stream:
                np.lib.format.read_magic(stream)
                shape, _, dtype = np.lib.format.read_array_header_1_0(stream)
                valid(dtype == f"<{kind}" and len(shape) == 1, f"{name} is no list of the type {kind}")
                size = shape[0] * dtype.itemsize
                valid(stream.tell() + size == member.file_size, f"{name} is not as long as it says")
                arrays[name] = np.frombuffer(stream.read(size), dtype, shape[0])
            valid(np.isfinite(arrays[name]), f"{name} holds NaN or infinity")
    header = json.loads(arrays["header"].tobytes())
    valid((header["format"], header["version"]) == (FORMAT, VERSION), f"it is not {FORMAT} version {VERSION}")
    return header, arrays


def number(value: Any) -> float:
    valid(type(value) in (int, float) and math.isfinite(value), f"{value!r:.40} is no finite number")
    return float(value)


class Part:
    """Some of the points and pairs, in units of their own, and the hints about them."""

    def __init__(self, entry: Any, arrays: dict[str, Array], n_points: int) -> None:
        self.arrays, self.claim = arrays, number(entry["bound"])
        self.points = self.indices(entry["points"], [-1], n_points)
        self.n = len(self.points)
        valid(self.n <= MOST_POINTS, "a part has too many points")
        self.a, self.b = self.indices(entry["pairs"], [-1, 2]).T
        self.d = self.w = np.zeros(len(self.a))

    def stored(self, where: Any, shape: list[int]) -> Array:
        """A hint is [pool, start, size]. A length of −1 in `shape` is whatever fits."""
        pool, start, size = where
        valid(
            pool == TYPES[pool] and 0 <= start <= start + size <= len(self.arrays[pool]), "a hint is cut off"
        )
        return self.arrays[pool][start : start + size].reshape(shape)

    def numbers(self, where: Any, shape: list[int]) -> Array:
        return moderate(self.stored(where, shape))

    def indices(self, where: Any, shape: list[int], limit: int | None = None) -> Array:
        values, limit = self.stored(where, shape), self.n if limit is None else limit
        valid(
            values.dtype.kind != "f" and ((values >= 0) & (values < limit)).all(), "an index is out of range"
        )
        return values if values.size > CHUNK else values.astype(np.int64)

    def pairs(self, where: Any) -> Array:
        pairs = self.indices(where, [-1, 2])
        valid(pairs[:, 0] != pairs[:, 1], "a pair names one point twice")
        return pairs

    def about(self, step: Any) -> tuple[Array, Array]:
        """A centre x, whose differences are exact, and the weights. Lowering a weight lowers every cost."""
        x = self.numbers(step["centre"], [self.n]).astype(float)
        w = np.clip(self.numbers(step["weights"], [len(self.w)]), 0, self.w) if "weights" in step else self.w
        return on_grid(x, 2 * np.abs(x).max()), w


def moderate(values: Array) -> Array:
    valid(float(max(values.max(initial=0), -values.min(initial=0))) < HUGE, "a number is too large")
    return values


def zeros(*shape: int) -> Array:
    valid(8 * math.prod(shape) <= MOST_BYTES, "it needs too much memory")
    return np.zeros(shape)


# Quadratics. Positions are x + y about a centre x. Only differences count, so the last y is 0, and z is y
# with a 1 in that place. `mass` is a diagonal whose size bounds the absolute terms that made a matrix H.


def springs(part: Part, stiffness: Array, offset: Array) -> tuple[Array, Array]:
    """H and its mass for Σ stiffness·(y_b − y_a + offset)², with a row of each for each set of springs."""
    n, a, b, force = part.n, part.a, part.b, stiffness * offset
    matrix = zeros(n, n)
    matrix[a, b] = matrix[b, a] = -stiffness.sum(axis=0)
    np.fill_diagonal(matrix, -matrix.sum(axis=1))
    matrix[:, -1] = np.bincount(b, force.sum(axis=0), n) - np.bincount(a, force.sum(axis=0), n)
    size = np.abs(stiffness).sum(axis=0)
    mass = np.bincount(a, size, n) + np.bincount(b, size, n)
    matrix[-1, -1], mass[-1] = np.sum(force * offset), np.abs(force * offset).sum()
    return matrix, mass


def factor(matrix: Array) -> Array:
    """Rᵀ, from the upper triangle and in its place."""
    try:
        return cholesky(matrix.T, lower=True, overwrite_a=True, check_finite=False)
    except np.linalg.LinAlgError:
        raise Failed("a matrix is not positive definite") from None


def product(left: Array, right: Array) -> Array:
    """leftᵀ·right. Numpy has a BLAS of its own, whose threads would fight those of the factorisations."""
    return blas.dgemm(1.0, left, right, trans_a=True)


def divide(lower: Array, columns: Array) -> Array:
    return solve_triangular(lower, columns, lower=True, check_finite=False)


def least(matrix: Array, mass: Array, terms: int, forms: Array, softness: Array) -> tuple[float, Array]:
    """The least of zᵀHz; and for each column f, the least added where fᵀz ≤ √softness·η at a cost η².

    With ξ = R·y + u, zᵀHz = value + |ξ|². If Rᵀp is f's part for y, then fᵀz = excess + pᵀξ, and Cauchy and
    Schwarz give |ξ|² + η² ≥ excess² / (|p|² + softness). With at most `terms` in any entry's sum, the errors
    of building H, of R and of the solves add up to less than κ·Σ mass·z², so that much is taken off first.
    """
    n = len(matrix)
    kappa = 12 * n * gamma(terms + n)
    lower = factor(matrix[:-1, :-1] - np.diag(kappa * mass[:-1] + TINY))
    solved = divide(lower, np.column_stack([matrix[:-1, -1], forms[:-1]]))
    u, p = solved[:, 0], solved[:, 1:]
    value = matrix[-1, -1] - u @ u - kappa * (mass[-1] + u @ u) - TINY
    excess = np.maximum(forms[-1] - u @ p - kappa * np.abs(forms[-1]) - TINY**0.5, 0)
    return value, (1 - kappa) * excess**2 / ((p * p).sum(axis=0) + softness + TINY)


# The three bounds. Each gives a value for the node, and what it adds to reverse each pair in `fixed`.


def forces(part: Part, step: Any, sign: Array, fixed: Array) -> tuple[float, Array]:
    """w·r² ≥ 2·f·r − f²/w for any force f. If they cancel at every point, Σ f·r is the same for all x."""
    (x, _), a, b = part.about(step), part.a, part.b
    f = part.numbers(step["forces"], [len(a)]).astype(float)
    need(f == on_grid(f, np.abs(f).sum()), "the forces cannot be added exactly")
    need(np.bincount(a, f, part.n) == np.bincount(b, f, part.n), "the forces do not cancel")
    need((f == 0) | (sign[a, b] != 0) | (part.d == 0), "a force acts on a pair that is undecided")
    work, energy = 2 * f * (x[b] - x[a] - sign[a, b] * part.d), f / part.w * f
    return np.sum(work - energy) - gamma(len(a)) * np.sum(np.abs(work) + energy) - TINY, np.zeros(len(fixed))


def stress(part: Part, step: Any, sign: Array, fixed: Array) -> tuple[float, Array]:
    """For any ℓ > 0, c = w·d/ℓ and σ = ±1: w·(|Δ| − d)² = w·(Δ − σ·d)² − c·(Δ − σ·ℓ)² + c·(|Δ| − ℓ)².

    Dropping the last term of each undecided measurement leaves a quadratic. Reversing i and j means x_j − x_i
    ≤ 0, and there that term is c·(x_j − x_i + ℓ)², which gives a second price.
    """
    (x, w), a, b, d = part.about(step), part.a, part.b, part.d
    points = part.numbers(step["points"], [part.n, -1]).astype(float)
    valid(points.shape[1] <= 256, "the points have too many dimensions")
    plain, bent, longest = moderate(np.array([number(value) for value in step["stretch"]]))
    squared = sum((column[a] - column[b]) ** 2 for column in points.T) + 1e-30
    bend = 1 - (points[a, 0] - points[b, 0]) ** 2 / squared
    length = np.sqrt(squared) + np.minimum(np.sqrt(squared), longest) * (plain + bent * bend)
    need(length > 1e-15 / 2, "a length is not positive")
    delta, free = x[b] - x[a], sign[a, b] == 0
    sigma, c = np.where(free, np.where(delta < 0, -1, 1), sign[a, b]), free * w * d / length
    matrix, mass = springs(part, np.array([w, -c]), delta - sigma * np.array([d, length]))
    (i, j), own, tables = fixed.T, np.arange(len(fixed)), zeros(2, part.n, part.n)
    tables[:, a, b] = tables[:, b, a] = length, c
    forms = zeros(part.n, 2, len(fixed))
    forms[i, :, own], forms[j, :, own] = -1, 1
    forms[-1] = x[j] - x[i], x[j] - x[i] + tables[0, i, j]
    softness = np.append(0 * own, np.where(tables[1, i, j] > TINY, 1 / (tables[1, i, j] + TINY**2), np.inf))
    value, prices = least(matrix, mass, part.n, forms.reshape(part.n, -1), softness)
    return value, prices.reshape(2, -1).max(axis=0)


class Signs:
    """s(p, q) is `factor[p, q]` times variable `variable[p, q]`, where variable −1 is the number 1.

    In the whole, a variable has one row of one block. In stars, it has a row in the block of each of its
    points.
    """

    def __init__(self, pairs: Array, sign: Array, in_stars: bool) -> None:
        (i, j), own, free = pairs.T, np.arange(len(pairs)), sign == 0
        self.variable, self.factor = np.full(sign.shape, -1), sign.copy()
        self.variable[i, j] = self.variable[j, i] = own
        self.factor[i, j], self.factor[j, i] = 1, -1
        need(2 * len(own) == free.sum() and (free == (self.variable >= 0)).all(), "the open pairs are others")
        self.row, self.owner, self.side, self.sizes = self.variable.copy(), own, 0 * own, np.array([len(own)])
        if in_stars:
            self.row[free] = np.arange(2 * len(own))
            self.owner, self.side, self.sizes = self.variable[free], self.factor[free], free.sum(axis=1)
        self.starts = np.append(0, np.cumsum(self.sizes))
        self.block = np.repeat(np.arange(len(self.sizes)), self.sizes)


def constraints(part: Part, step: Any) -> Iterator[tuple[Array, Array]]:
    """Sums v of signs, each with a λ for which λ·(1 − v²) ≤ 0. A term ±(1 + p·n + q) stands for ±s(p, q).

    No order has a cycle, so s(i, j) + s(j, k) + s(k, i) is ±1. An odd number of signs never sums to 0.
    """
    triples, cuts = part.indices(step["triples"], [-1, 3]), part.stored(step["cuts"], [-1, 5])
    lambdas, kappas = part.numbers(step["lambdas"], [len(triples)]), part.numbers(step["kappas"], [len(cuts)])
    scale = moderate(np.abs(np.float64(number(step["scale"]))))
    largest = 64 * scale * (np.abs(lambdas).sum(dtype=float) + np.abs(kappas).sum(dtype=float))
    valid(triples[:, 0] != triples[:, 1], "a triple repeats a point")
    valid(
        cuts.dtype.kind != "f" and np.abs(cuts, dtype=float).max(initial=0) <= part.n**2, "a term is no sign"
    )
    need(np.count_nonzero(cuts, axis=1) % 2 == 1, "a cut has an even number of terms")
    need(kappas >= 0, "a cut has a negative multiplier")
    for rows, multipliers in ((triples, lambdas), (cuts, kappas)):
        for first in range(0, len(rows), CHUNK):
            terms = rows[first : first + CHUNK].astype(np.int64)
            terms = 1 + terms * part.n + np.roll(terms, -1, axis=1) if rows is triples else terms
            yield terms.T, on_grid(scale * multipliers[first : first + CHUNK].astype(float), largest)


def expand(part: Part, step: Any, signs: Signs, blocks: Array) -> tuple[list[Array], Array]:
    """Σ λ·(1 − v²) as Σ tᵀSt + 2·lᵀs, where t is a block's rows: the upper triangles, and l. All exact."""
    sizes, block = signs.sizes * np.isin(np.arange(len(signs.sizes)), blocks), signs.block
    place = np.arange(len(block)) - signs.starts[block]
    offset = (np.cumsum(sizes**2) - sizes**2)[block] + place * sizes[block]
    entries, linear = zeros(int(np.sum(sizes**2))), np.zeros(len(signs.owner) + 1)
    tables = signs.variable, signs.factor, signs.row, signs.row.T
    for terms, multipliers in constraints(part, step):
        variable, times, near, far = (table.ravel()[np.abs(terms) - 1] for table in tables)
        times = times * np.sign(terms)
        linear[-1] += multipliers @ (1 - np.abs(times).sum(axis=0)) / 2
        for g, h in combinations(range(len(terms)), 2):
            amount, one, other = -multipliers * times[g] * times[h], variable[g], variable[h]
            both = (one != other) & (np.minimum(one, other) >= 0) & (amount != 0)
            np.add.at(linear, np.where(one == other, -1, np.maximum(one, other))[~both], amount[~both])
            e, e2, f, f2 = near[g][both], far[g][both], near[h][both], far[h][both]
            e = np.where((block[e] == block[f]) | (block[e] == block[f2]), e, e2)
            f = np.where(block[f] == block[e], f, f2)
            need(block[e] == block[f], "a product lies in no star")
            kept = sizes[block[e]] > 0
            np.add.at(entries, (offset[np.minimum(e, f)] + place[np.maximum(e, f)])[kept], amount[both][kept])
    matrices = np.split(entries, np.cumsum(sizes[blocks] ** 2))
    return [matrix.reshape(size, size) for matrix, size in zip(matrices, sizes[blocks], strict=False)], linear


def reasons(part: Part, step: Any, signs: Signs, fixed: Array) -> tuple[Any, Array]:
    """If j is before i, s(i, k) + s(k, j) ≤ 0 for any k. Whole multiples of these sum to aᵀt + a₀ ≤ 0."""
    which = part.indices(step["reason_for"], [-1], len(fixed))
    k, far = (part.indices(step[key], [len(which)], top) for key, top in (("between", part.n), ("far", 2)))
    times, (i, j) = part.indices(step["times"], [len(which)], 2**16), fixed[which].T
    rows = np.append(*(np.where(far, signs.row[k, end], signs.row[end, k]) for end in (i, j)))
    values, which = np.append(times * signs.factor[i, k], times * signs.factor[k, j]), np.tile(which, 2)
    table = csr_array((values, (rows + 1, which)), (len(signs.owner) + 1, len(fixed)))
    return table[1:], table[[0]].toarray()[0]


def lifted(part: Part, step: Any, sign: Array, fixed: Array) -> tuple[float, Array]:
    """The bound with a variable for each undecided sign.

    Add to the cost three things that are at most 0 on every order: the constraints; any diagonal times (t² −
    1); and any multiple of z times the difference of a variable's two rows. That is Σ (tᵀSt + 2·tᵀBz) + zᵀHz
    over the blocks. With S = RᵀR and RᵀC = B, a block's terms are |R·t + C·z|² − |C·z|², which leaves a
    quadratic in z. If Rᵀq = a, then aᵀt = qᵀ(R·t + C·z) − qᵀC·z.
    """
    (x, w), n, a, b, d = part.about(step), part.n, part.a, part.b, part.d
    pairs, in_stars = part.pairs(step["pairs"]), "transfers" in step
    signs, pull = Signs(pairs, sign, in_stars), zeros(n, n)
    diagonal = part.numbers(step["diagonal"], [len(pairs), 1 + in_stars]).astype(float)
    transfers = part.numbers(step["transfers"], [len(pairs), n]) if in_stars else None
    pull[a, b] = pull[b, a] = w * d
    matrix, mass = springs(part, w[None], (x[b] - x[a] - sign[a, b] * d)[None])
    squares = np.sum((sign[a, b] == 0) * w * d * d)
    forms, softness = zeros(n, len(fixed)), np.zeros(len(fixed))
    table, forms[-1] = reasons(part, step, signs, fixed)
    batches, linear = np.where(signs.sizes > 0, np.cumsum(signs.sizes**2) // BATCH, -1), np.zeros(1)
    for blocks in (np.flatnonzero(batches == batch) for batch in np.unique(batches[batches >= 0])):
        matrices, linear = expand(part, step, signs, blocks)
        for block, square in zip(blocks, matrices, strict=True):
            rows = slice(signs.starts[block], signs.starts[block + 1])
            own, side, share = signs.owner[rows], signs.side[rows], zeros(len(square), n)
            (i, j), each = pairs[own].T, np.arange(len(own))
            share[each, i], share[each, j] = pull[i, j], -pull[i, j]
            share[:, -1] = linear[own] - pull[i, j] * (x[j] - x[i])
            share = share if transfers is None else share / 2 + side[:, None] * transfers[own]
            np.fill_diagonal(square, diagonal[own, 1 * (side < 0)])
            lower = factor(square)
            columns = divide(lower, share)
            matrix -= product(columns, columns)
            mass += (columns * columns).sum(axis=0)
            # With |t| = 1, the errors of R act on |R|·1. They need no factor n, which κ has.
            mass[-1] += sum(np.sum(np.abs(lower.T[k : k + 256]).sum(axis=1) ** 2) for k in each[::256]) / n
            used = np.unique(table[rows].indices)
            for some in (used[first : first + 1024] for first in range(0, len(used), 1024)):
                q = divide(lower, table[rows][:, some].toarray())
                forms[:, some] -= product(columns, q)
                softness[some] += (q * q).sum(axis=0)
    matrix[-1, -1] += squares + 2 * linear[-1] - diagonal.sum()
    mass[-1] += squares + 2 * np.abs(linear).sum() + np.abs(diagonal).sum()
    return least(matrix, mass, int(signs.sizes.max()) + n, forms, softness)


RULES = {"forces": forces, "stress": stress, "lifted": lifted}


# The tree


def closed(before: Array, pairs: Array) -> Array:
    """With these pairs and all that follows. A cycle puts a point before itself: the node is empty."""
    if len(pairs) == 1:
        (i, j), points = pairs[0], np.arange(len(before))
        return before | np.outer(before[:, i] | (points == i), before[j] | (points == j))
    wider = before.copy()
    wider[pairs[:, 0], pairs[:, 1]] = True
    while (wider != before).any():
        before, steps = wider, wider.astype(np.float32)
        wider = before | (steps @ steps > 0)
    return wider


def tree_bound(part: Part, tree: Any, earlier: list[tuple[Array, float]], where: str) -> tuple[Array, float]:
    """The root's pairs and its bound. Every placement leaves the stack by an end or by a reversal."""
    root = closed(zeros(part.n, part.n) > 0, part.pairs(tree["given"]))
    stack, bound = [(root, 0.0)], math.inf
    for index, step in enumerate(tree["steps"]):
        try:
            need(len(stack), "no node is left for it")
            valid(len(stack) * part.n**2 <= MOST_BYTES, "the tree is too deep")
            (before, value), rule = stack.pop(), step["rule"]
            value = math.inf if before.diagonal().any() else value
            if rule == "end":
                bound = min(bound, value)
            elif rule == "split":
                (pair,) = part.pairs(step["pair"])
                stack += [(closed(before, turned[None]), value) for turned in (pair[::-1], pair)]
            elif rule == "see":
                valid(step["tree"] in range(len(earlier)), "a tree may refer only to one before it")
                need(before >= earlier[step["tree"]][0], "the node is not inside that tree's root")
                stack.append((before, max(value, earlier[step["tree"]][1])))
            else:
                fixed, sign = part.pairs(step["fixed"]), 1.0 * before - before.T + np.eye(part.n)
                own, prices = RULES[rule](part, step, sign, fixed)
                need(np.isfinite([own, *prices]), "a number overflowed")
                bound = min(bound, max(value, own + prices.min(initial=math.inf)))
                stack.append((closed(before, fixed), max(value, own)))
            need(bound >= part.claim, f"it proves {bound:.12g}, and the part claims {part.claim:.12g}")
        except (Failed, Refused) as fault:
            raise type(fault)(f"{where}, step {index + 1} ({step['rule']!s:.20}): {fault}") from None
    need(not stack, f"{where}: the branches do not cover every order")
    return root, bound


# The whole


class Verdict(NamedTuple):
    cost: float
    lower_bound: float
    status: str


def cost_of(a: Array, b: Array, d: Array, w: Array, x: Array) -> float:
    """Rounded up. Knuth's two-sum recovers what the difference of two positions loses."""
    delta = x[a] - x[b]
    from_b = delta - x[a]
    lost = np.sign(delta) * ((x[a] - (delta - from_b)) - (x[b] + from_b))
    return float(np.sum(w * (np.abs(delta) - d + lost) ** 2) * (1 + gamma(len(d))))


def exact_fit(a: Array, b: Array, d: Array, x: Array) -> bool:
    """Whether no distance is missed by more than 1e-8 of itself."""
    return bool(np.all(np.abs(np.abs(x[a] - x[b]) - d) <= (1e-8 - 2.0**-51) * d))


def lower_bound(
    header: Any, arrays: dict[str, Array], a: Array, b: Array, d: Array, w: Array, n: int
) -> float:
    """The bound on the whole problem.

    A pair's measurements cost as one at their mean, plus their scatter. No term is negative, so the bounds of
    parts with no pair in common add up. A mean that is off by δ moves the root of a cost by at most √(Σ
    w·δ²).
    """
    keys, pair = np.unique(np.minimum(a, b) * n + np.maximum(a, b), return_inverse=True)
    weight, error = np.bincount(pair, w), gamma(2 * len(d) + len(header["parts"]))
    mean = np.bincount(pair, w * d) / weight
    mean = np.maximum(mean + np.bincount(pair, w * (d - mean[pair])) / weight, 0)
    off = d - mean[pair]
    bias = np.abs(np.bincount(pair, w * off)) + error * np.bincount(pair, w * np.abs(off))
    drift, total, uses = np.sum(bias / weight * bias) * (1 + error), 0.0, np.zeros(len(keys), int)
    for index, entry in enumerate(header["parts"], 1):
        part, (length, heft) = Part(entry, arrays, n), entry["units"]
        ends = np.sort([part.points[part.a], part.points[part.b]], axis=0).astype(np.int64)
        rows = np.minimum(np.searchsorted(keys, ends[0] * n + ends[1]), len(keys) - 1)
        need(keys[rows] == ends[0] * n + ends[1], f"part {index} has a pair that is not measured")
        np.add.at(uses, rows, 1)
        need(uses[rows] == 1, f"part {index} has a pair that is counted twice")
        with np.errstate(all="raise"):
            part.d, part.w = moderate(np.ldexp(mean[rows], -length)), moderate(np.ldexp(weight[rows], -heft))
        bounds: list[tuple[Array, float]] = []
        for place, tree in enumerate(entry["trees"], 1):
            bounds.append(tree_bound(part, tree, bounds, f"part {index}, tree {place}"))
        # A placement or its mirror image keeps any one pair.
        need(bounds[-1][0].sum() <= 1, f"part {index}: its last tree assumes more than one pair")
        total += math.ldexp(bounds[-1][1], 2 * length + heft)
    rest = max(0.0, math.sqrt(total * (1 - error)) - math.sqrt(drift)) ** 2
    return float(max(0.0, (np.sum(w * off * off) * (1 - error) - drift + rest) * (1 - error) - 1e-290))


def check(header: Any, arrays: dict[str, Array], gap: float = 1e-6) -> Verdict:
    """`gap` is the share of the cost by which the bound may fall short of a proof."""
    (a, b), n = (arrays[end].astype(np.int64) for end in "ab"), len(header["labels"])
    d, w, x = arrays["distance"], arrays["weight"], arrays["positions"]
    valid(len(a) == len(b) == len(d) == len(w) and len(x) == n, "the problem's lists differ in length")
    valid((np.minimum(a, b) >= 0) & (np.maximum(a, b) < n) & (a != b), "a measurement names no two points")
    valid((d >= 0) & (w > 0), "a distance or a weight is out of range")
    cost, said = cost_of(a, b, d, w, x), {key: number(header[key]) for key in ("cost", "lower_bound", "gap")}
    need(
        abs(cost - said["cost"]) <= 1e-8 * said["cost"],
        f"the placement costs {cost:.12g}, not what is claimed",
    )
    bound = lower_bound(header, arrays, a, b, d, w, n)
    need(said["lower_bound"] <= bound <= cost, f"the parts add up to {bound:.12g}, not what is claimed")
    short, exact = 1 - bound / cost if cost else 1.0, exact_fit(a, b, d, x)
    holds = short <= said["gap"] < 1 or exact
    need(header["status"] != "optimal" or holds, f"the gap is {short:.3g}, which is no proof")
    return Verdict(cost, bound, "optimal" if short <= gap else "exact_fit" if exact else "feasible")


def verify(path: Any, gap: float = 1e-6, about: Any = None) -> Verdict:
    """Raises Refused or Failed. `about(header, arrays)` may first test that it is the expected problem."""
    malformed = (
        ArithmeticError,
        AttributeError,
        LookupError,
        RuntimeError,
        TypeError,
        ValueError,
        MemoryError,
    )
    try:
        with np.errstate(all="ignore"):
            header, arrays = load(path)
            if about:
                about(header, arrays)
            return check(header, arrays, gap)
    except (*malformed, OSError, EOFError, SyntaxError, TokenError, zipfile.BadZipFile, zlib.error) as error:
        raise Refused(f"it is damaged, or of another kind ({type(error).__name__}: {error!s:.200})") from None


if __name__ == "__main__":
    try:
        valid(len(sys.argv) in (2, 3), "usage: python checker.py proof.npz [GAP]")
        verdict = verify(sys.argv[1], float(sys.argv[2]) if sys.argv[2:] else 1e-6)
        print("The claim holds: cost {}, lower bound {}, {}.".format(*verdict))
    except (Failed, Refused, ValueError) as fault:
        failed = isinstance(fault, Failed)
        print("The claim does not hold:" if failed else "Refused:", ascii(str(fault))[1:-1], file=sys.stderr)
        sys.exit(1 if failed else 2)
