"""Check a pointplace certificate, trusting nothing in it.

    python checker.py proof.npz [GAP]

A certificate holds a problem, a placement and hints. It claims that no positions x make the cost

    Σ w·(|x_a − x_b| − d)²

less than some bound. This program derives a bound of its own from the hints. Each rule is sound for any
hints; poor ones only make it prove less. GAP, 1e-6 unless given, is the share of the cost by which the bound
may fall short of it and still count as a proof. notes/certificates.md describes the file.

The sections:

1. Rounding.
2. The file, and the limits on time and memory.
3. The least value of a quadratic, on which the stress bound and the lifted bound rest.
4. The three bounds on a node: forces, stress and lifted.
5. Why the allowance for rounding in sections 3 and 4 is enough.
6. The tree, whose nodes cover every order of a part's points.
7. The whole problem, and the verdict.

Words. With each placement goes one order of the points, left to right; ties are broken in any way, but once
and for all. The *sign* s(i, j) is 1 if i comes before j or is j, and −1 if it comes after. With Δ = x_b −
x_a, a measurement costs w·(Δ − s(a, b)·d)². A *node* says of some pairs of points which comes first, and
stands for the placements whose order agrees. The other pairs are *open*. A bound gives a *value*, under the
cost of every placement of the node. For some open pairs it also gives a *reduced cost*: each placement of the
node that has the pair the wrong way round costs at least the value plus that.
"""

import hashlib
import json
import math
import sys
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from tempfile import SpooledTemporaryFile
from tokenize import TokenError
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import blas, cholesky, solve_triangular
from scipy.sparse import block_array, csc_array, csr_array
from scipy.sparse.csgraph import connected_components

Array = Any


class Refused(Exception):
    """The file is no certificate."""


class Failed(Exception):
    """The file is a certificate whose claim does not follow."""


def refuse_unless(condition: Any, cause: str) -> None:
    if not np.all(condition):
        raise Refused(cause)


def fail_unless(condition: Any, cause: str) -> None:
    if not np.all(condition):
        raise Failed(cause)


# 1. Rounding
#
# We assume IEEE doubles that round to nearest and underflow gradually, with u = 2⁻⁵³. We assume a BLAS that
# multiplies matrices in the ordinary way, and solves triangular systems by substitution. Then three facts
# hold (Higham, Accuracy and Stability of Numerical Algorithms, 2002), where |·| is taken entry by entry:
#
# (Sum)       A sum of k terms or products, in any order, errs by at most γ(k) times the sum of their sizes
#             (section 3.1).
# (Cholesky)  A factorisation of M that runs to its end gives RᵀR = M + E with |E| ≤ γ·|R|ᵀ|R| (theorem 10.3).
# (Solve)     A triangular solve with R is exact for some R + E with |E| ≤ γ·|R| (theorem 8.5).
#
# They leave out overflow and underflow, for which section 5 accounts with these numbers.

HUGE = 1e60  # No distance, weight or hint of a part may reach this.
TINY = 1e-150  # What a bound gives away for underflow.
UNDERFLOW = 1e-300  # The same outside the parts, in the user's units.


def gamma(k: int) -> float:
    """Higham's γ for a sum of k terms, each of which may itself have taken eight operations."""
    return 1.01 * (k + 8) * 2.0**-53


def on_grid(values: Array, largest: float) -> Array:
    """The values, rounded to multiples of one power of two, so that their sums up to `largest` are exact.

    Such a sum is a multiple of the grid, and under 2⁵³ times it even if rounding doubled every value.
    """
    exponent = math.frexp(largest + TINY)[1]
    grid = 2.0 ** (exponent - 52)
    return np.rint(values / grid) * grid


# 2. The file, and the limits on time and memory
#
# This section sees to it that each hint has the right shape and range. The limits on points and bytes also
# keep every sum short enough for section 5, which tests that it is so.

FORMAT = "pointplace-certificate"
VERSIONS = (1, 2)
POOLS = ("f8", "f4", "i4", "u2")
TYPES = {"header": "u1", "a": "i4", "b": "i4", "distance": "f8", "weight": "f8", "positions": "f8"}
TYPES |= {pool: pool for pool in POOLS}

MOST_POINTS = 10_000  # of a part
MOST_BYTES = 4e9  # that unpacking may add to the file, and of any one hint or matrix
# A short file must not be able to ask for much. These are several times what the solver's files need.
BYTES_PER_BYTE = 5000
OPERATIONS_PER_BYTE = 5e6
# An operation is one of those in a product of matrices. Other work is slower, so it counts as several.
OPERATIONS_PER_ENTRY = 100
OPERATIONS_PER_STEP = 1e6
OPERATIONS_PER_BOUND = 1e7  # or per block of one
BYTES_KEPT_IN_MEMORY = 200_000_000  # of each array of the file


class Certificate:
    """The contents of a file, and the work and memory that its size entitles it to."""

    def __init__(self, path: Any) -> None:
        with open(path, "rb") as file, zipfile.ZipFile(file) as archive:
            file_size = file.seek(0, 2)
            # With any further member, another reader could show other numbers than are checked here.
            members = sorted(f"{name}.npy" for name in TYPES)
            refuse_unless(
                sorted(archive.namelist()) == members, "it does not hold just the arrays of a certificate"
            )
            unpacked = sum(member.file_size for member in archive.infolist())
            most = min(file_size + MOST_BYTES, 1e7 + 100 * file_size)
            refuse_unless(unpacked <= most, "it unpacks to too much")
            self.members = {name: Member(archive, name) for name in TYPES}
        self.most_bytes = min(MOST_BYTES, 1e8 + BYTES_PER_BYTE * file_size)
        self.operations_left = OPERATIONS_PER_BYTE * file_size
        self.arrays = {
            name: self.read(name, 0, self.members[name].size) for name in TYPES if name not in POOLS
        }
        text = self.arrays["header"].tobytes()
        # Python's objects can take 50 times as much as their JSON.
        self.fits(min(MOST_BYTES, 50 * len(text)))
        self.header = json.loads(text)
        known = self.header["format"] == FORMAT and number(self.header["version"]) in VERSIONS
        refuse_unless(known, f"it is not {FORMAT} version 1 or 2")

    def spend(self, operations: float) -> None:
        """Called before the work is done."""
        self.operations_left -= operations
        refuse_unless(self.operations_left >= 0, "it asks for more work than a file of its size can need")

    def fits(self, n_bytes: float) -> None:
        refuse_unless(n_bytes <= self.most_bytes, "it needs too much memory for a file of its size")

    def zeros(self, rows: int, columns: int) -> Array:
        self.fits(8 * rows * columns)
        self.spend(OPERATIONS_PER_ENTRY * rows * columns)
        return np.zeros((rows, columns))

    def read(self, name: str, start: int, size: int) -> Array:
        member = self.members[name]
        self.fits(size * member.dtype.itemsize)
        member.content.seek(start * member.dtype.itemsize)
        return np.frombuffer(member.content.read(size * member.dtype.itemsize), member.dtype, size)

    def stored(self, where: Any, shape: list[int]) -> Array:
        """A hint is given as [pool, start, size]. A length of −1 in `shape` is whatever fits."""
        pool, start, size = where
        inside = pool in POOLS and 0 <= start <= start + size <= self.members[pool].size
        refuse_unless(inside, "a hint is cut off")
        self.spend(OPERATIONS_PER_ENTRY * size)
        return self.read(pool, start, size).reshape(shape)

    def numbers(self, where: Any, shape: list[int]) -> Array:
        return moderate(self.stored(where, shape))

    def whole_numbers(self, where: Any, shape: list[int], least: int, most: int) -> Array:
        """They keep the file's type, which may be narrow."""
        values = self.stored(where, shape)
        in_range = values.size == 0 or least <= int(values.min()) <= int(values.max()) <= most
        refuse_unless(values.dtype.kind != "f" and in_range, "an index is out of range")
        return values

    def indices(self, where: Any, shape: list[int], count: int) -> Array:
        return self.whole_numbers(where, shape, 0, count - 1).astype(np.int64)


class Member:
    """One array of the file, unpacked. A large one waits in a temporary file: a step needs only its hints."""

    def __init__(self, archive: zipfile.ZipFile, name: str) -> None:
        self.content = SpooledTemporaryFile(BYTES_KEPT_IN_MEMORY)  # noqa: SIM115
        entry = archive.getinfo(f"{name}.npy")
        plain = entry.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
        refuse_unless(plain, f"{name} is neither stored nor deflated")
        with archive.open(entry) as stream:
            np.lib.format.read_magic(stream)
            shape, _, self.dtype = np.lib.format.read_array_header_1_0(stream)
            a_list = self.dtype == f"<{TYPES[name]}" and len(shape) == 1
            refuse_unless(a_list, f"{name} is no list of the type {TYPES[name]}")
            while piece := stream.read(2**20):
                refuse_unless(np.isfinite(np.frombuffer(piece, self.dtype)), f"{name} holds NaN or infinity")
                try:
                    self.content.write(piece)
                except OSError as error:
                    raise Refused(
                        f"it cannot be unpacked ({error}); set TMPDIR to a folder with room"
                    ) from None
        self.size = shape[0]
        complete = self.content.tell() == self.size * self.dtype.itemsize
        refuse_unless(complete, f"{name} is not as long as it says")

    def __del__(self) -> None:
        self.content.close()


def number(value: Any) -> float:
    """A number of the header."""
    refuse_unless(type(value) in (int, float) and math.isfinite(value), f"{value!r:.40} is no finite number")
    return float(value)


def moderate(values: Array) -> Array:
    largest = max(float(values.max(initial=0)), -float(values.min(initial=0)))
    refuse_unless(largest < HUGE, "a number is too large")
    return values


class Part(NamedTuple):
    """A problem of its own: `n` points, and measurements between a[e] and b[e] with no pair twice."""

    file: Certificate
    n: int
    a: Array
    b: Array
    d: Array
    w: Array

    def pairs(self, where: Any) -> Array:
        pairs = self.file.indices(where, [-1, 2], self.n)
        refuse_unless(pairs[:, 0] != pairs[:, 1], "a pair names one point twice")
        return pairs

    def centre(self, step: Any) -> Array:
        """Any positions will do. These are put on a grid, so that their differences are exact.

        A residual at the centre then takes one rounding, and errs by a share of itself however small it is.
        """
        x = self.file.numbers(step["centre"], [self.n]).astype(float)
        return on_grid(x, 2 * np.abs(x).max())

    def weights(self, step: Any) -> Array:
        """A step may lower the weights, since that lowers every cost."""
        if "weights" not in step:
            return self.w
        return np.clip(self.file.numbers(step["weights"], [len(self.w)]), 0, self.w)


# 3. The least value of a quadratic
#
# Positions are written x + y, where x is a step's centre. Only differences count, so the last point's y is 0.
# The vector z is y with a 1 in that last place. A quadratic in the positions is then zᵀHz, for a matrix H.


class Quadratic(NamedTuple):
    """zᵀHz, as a sum of terms α·(gᵀz)². Only the upper triangle of `matrix` is read.

    `mass` says how large the rounding errors in H can be. `mass[i]` is Σ |α|·g[i]², which is what H[i, i]
    would be if no terms cancelled.
    """

    matrix: Array
    mass: Array


def no_quadratic(part: Part) -> Quadratic:
    return Quadratic(part.file.zeros(part.n, part.n), np.zeros(part.n))


def add_springs(quadratic: Quadratic, part: Part, stiffness: Array, offset: Array) -> None:
    """Add Σ stiffness·(y_b − y_a + offset)² over the measurements."""

    def by_point(at_a: Array, at_b: Array) -> Array:
        return np.bincount(part.a, at_a, part.n) + np.bincount(part.b, at_b, part.n)

    matrix = quadratic.matrix
    force = stiffness * offset
    magnitude = np.abs(stiffness)
    # The last point has no y, so its row and column belong to the constant 1.
    moving = np.arange(part.n - 1)
    both_move = np.maximum(part.a, part.b) < part.n - 1
    row = np.minimum(part.a, part.b)[both_move]
    column = np.maximum(part.a, part.b)[both_move]
    matrix[row, column] -= stiffness[both_move]
    matrix[moving, moving] += by_point(stiffness, stiffness)[:-1]
    matrix[:-1, -1] += by_point(-force, force)[:-1]
    matrix[-1, -1] += np.sum(force * offset)
    quadratic.mass[:-1] += by_point(magnitude, magnitude)[:-1]
    quadratic.mass[-1] += np.sum(np.abs(force * offset))


def factorise(file: Certificate, matrix: Array) -> Array:
    """The lower triangular Cholesky factor. Only its upper triangle is read, and it is overwritten."""
    file.spend(len(matrix) ** 3 / 3)
    try:
        return cholesky(matrix.T, lower=True, overwrite_a=True, check_finite=False)
    except np.linalg.LinAlgError:
        raise Failed("a matrix is not positive definite") from None


def solve(file: Certificate, lower: Array, columns: Array) -> Array:
    """X with lower·X = columns."""
    file.spend(len(lower) * columns.size)
    return solve_triangular(lower, columns, lower=True, check_finite=False)


def inner_products(file: Certificate, left: Array, right: Array) -> Array:
    """leftᵀ·right, by scipy's BLAS. Numpy has its own, whose threads would fight those of the solves."""
    file.spend(2 * left.size * right.shape[1])
    return blas.dgemm(1.0, left, right, trans_a=True)


def gram_matrix(file: Certificate, columns: Array) -> Array:
    """The upper triangle of columnsᵀ·columns, which is half the work."""
    file.spend(columns.size * columns.shape[1])
    return blas.dsyrk(1.0, columns, trans=True, lower=True).T


class Minimum:
    """A `value` under zᵀHz for every y, and reduced costs. The quadratic's matrix is used up.

    Split H into A for y, the column h, and the last entry h₀. With A = RᵀR, Rᵀω = h and ξ = R·y + ω,

        zᵀHz = h₀ − |ω|² + |ξ|²,

    so the value is h₀ − |ω|². Before this, κ·mass is taken off the diagonal of H, for a tiny κ. Section 5
    shows that this pays for the rounding. `terms` is the length of the longest sum that made an entry of A or
    h.
    """

    def __init__(self, part: Part, quadratic: Quadratic, terms: int) -> None:
        matrix = quadratic.matrix
        mass = quadratic.mass
        self.file = part.file
        self.kappa = allowance(part.n, terms)
        moving = np.arange(part.n - 1)
        matrix[moving, moving] -= self.kappa * mass[:-1] + TINY
        self.lower = factorise(self.file, matrix[:-1, :-1].copy())
        self.omega = solve(self.file, self.lower, matrix[:-1, -1])
        gain = self.omega @ self.omega
        self.value = matrix[-1, -1] - gain - self.kappa * (mass[-1] + gain) - TINY

    def reduced_costs(self, forms: Array, softness: Array) -> Array:
        """What more it costs to reverse each of some pairs, given a column φ of `forms` and a softness.

        A reversal holds the positions to the half-space φᵀz ≤ 0, which may give way like a spring of that
        softness. Precisely: the caller knows that it costs at least zᵀHz + η², for some η ≥ 0 with
        φᵀz ≤ √softness·η.

        Split φ into φ′ for y and the last entry φ₀, and let Rᵀp = φ′. Then φᵀz = excess + pᵀξ, where the
        excess is φ₀ − pᵀω. So excess ≤ |p|·|ξ| + √softness·η. If the excess is positive, Cauchy and Schwarz
        give

            |ξ|² + η² ≥ excess² / (|p|² + softness).
        """
        if not len(softness):
            return np.zeros(0)
        p = solve(self.file, self.lower, forms[:-1])
        excess = forms[-1] - self.omega @ p - self.kappa * np.abs(forms[-1]) - math.sqrt(TINY)
        excess = np.maximum(excess, 0)
        return (1 - self.kappa) * excess**2 / (np.sum(p * p, axis=0) + softness + TINY)


def batches(count: int, size: int) -> list[slice]:
    """Long lists are taken a piece at a time, only to save memory."""
    return [slice(first, first + size) for first in range(0, count, size)]


# 4. The three bounds on a node
#
# Each takes the node as `sign`, a matrix of s(i, j) with 0 for the open pairs. It returns the node's value,
# and the reduced cost of each row (i, j) of `fixed`: that of having j before i.


def forces(part: Part, step: Any, sign: Array, fixed: Array) -> tuple[float, Array]:
    """The least-squares cost of the measurements whose sign is known, proved by forces that balance.

    For a residual r and any force f, w·r² ≥ 2·f·r − f²/w, as the difference is (w·r − f)²/w. If the forces
    cancel at every point, Σ f·r is the same for all positions, so it can be worked out at the centre.
    A measurement with no force is left out, which lowers the cost.
    """
    a, b = part.a, part.b
    x = part.centre(step)
    f = part.file.numbers(step["forces"], [len(a)]).astype(float)
    fail_unless(f == on_grid(f, np.abs(f).sum()), "the forces cannot be added exactly")
    fail_unless(np.bincount(a, f, part.n) == np.bincount(b, f, part.n), "the forces do not cancel")
    # At a distance of 0 the sign does not matter.
    fail_unless((f == 0) | (sign[a, b] != 0) | (part.d == 0), "a force acts on a pair that is undecided")

    residual = x[b] - x[a] - sign[a, b] * part.d
    work = 2 * f * residual
    energy = f / part.w * f
    rounding = gamma(len(a)) * np.sum(np.abs(work) + energy) + TINY
    return np.sum(work - energy) - rounding, np.zeros(len(fixed))


def stress(part: Part, step: Any, sign: Array, fixed: Array) -> tuple[float, Array]:
    """A quadratic under each open measurement's cost.

    For any length ℓ > 0 and either σ = ±1, with c = w·d/ℓ, multiplying out shows that

        w·(|Δ| − d)² = w·(Δ − σ·d)² − c·(Δ − σ·ℓ)² + c·(|Δ| − ℓ)².

    The last term is never negative, and dropping it leaves a quadratic. We take σ as the sign of Δ at the
    centre, where it keeps the terms small. A measurement whose sign is known is w·(Δ − s·d)² as it stands.
    """
    a, b = part.a, part.b
    x = part.centre(step)
    w = part.weights(step)
    length = stress_lengths(part, step)
    delta = x[b] - x[a]
    is_open = sign[a, b] == 0
    sigma = np.where(is_open, np.where(delta < 0, -1, 1), sign[a, b])
    c = np.where(is_open, w * part.d / length, 0)

    quadratic = no_quadratic(part)
    add_springs(quadratic, part, w, delta - sigma * part.d)
    add_springs(quadratic, part, -c, delta - sigma * length)

    minimum = Minimum(part, quadratic, part.n)

    row, measured = find_pairs(pair_keys(a, b, part.n), pair_keys(fixed[:, 0], fixed[:, 1], part.n))
    softness = np.where(measured & (c[row] > TINY), 1 / c[row], np.inf)
    reduced_costs = np.zeros(len(fixed))
    for some in batches(len(fixed), 1024):
        i, j = fixed[some].T
        # With j before i, the difference D of j's position less i's is at most 0. That needs no softness.
        forms = part.file.zeros(part.n, len(i))
        forms[i, np.arange(len(i))] = -1
        forms[j, np.arange(len(i))] = 1
        forms[-1] = x[j] - x[i]
        by_order = minimum.reduced_costs(forms, np.zeros(len(i)))
        # If the pair is an open measurement, the term that was dropped is η² = c·(D + ℓ)², so D + ℓ ≤ η/√c.
        # For any other pair the softness is infinite, which makes this reduced cost 0.
        forms[-1] += length[row[some]]
        by_length = minimum.reduced_costs(forms, softness[some])
        reduced_costs[some] = np.maximum(by_order, by_length)
    return minimum.value, reduced_costs


def stress_lengths(part: Part, step: Any) -> Array:
    """Any positive lengths are sound, so rounding is harmless here. The recipe only keeps the file short."""
    coordinates = part.file.numbers(step["points"], [part.n, -1]).astype(float)
    refuse_unless(coordinates.shape[1] <= 256, "the points have too many dimensions")
    part.file.spend(OPERATIONS_PER_ENTRY * len(part.a) * coordinates.shape[1])
    plain, bent, longest = moderate(np.array([number(value) for value in step["stretch"]]))
    squared = sum((axis[part.a] - axis[part.b]) ** 2 for axis in coordinates.T) + 1e-30
    off_the_line = 1 - (coordinates[part.a, 0] - coordinates[part.b, 0]) ** 2 / squared
    apart = np.sqrt(squared)
    length = apart + np.minimum(apart, longest) * (plain + bent * off_the_line)
    fail_unless(length > 1e-15 / 2, "a length is not positive")
    return moderate(length)


def pair_keys(one: Array, other: Array, n: int) -> Array:
    """A number for each pair of points, the same whichever way round it is given."""
    return np.minimum(one, other) * n + np.maximum(one, other)


def find_pairs(keys: Array, wanted: Array) -> tuple[Array, Array]:
    """For each wanted key, its place among `keys`, and whether it is there at all."""
    by_key = np.argsort(keys, kind="stable")
    place = by_key[np.minimum(np.searchsorted(keys[by_key], wanted), len(keys) - 1)]
    return place, keys[place] == wanted


class Signs:
    """The lifted bound's variables: t[e] = s(i, j) for row e = (i, j) of `pairs`, which are open pairs.

    A sign that is known, or has a variable, is then plus or minus an entry of the vector (t, 1):

        s(i, j) = orientation[i, j] · (t, 1)[variable[i, j]].

    An open pair may be left out. Its orientation is 0, and no constraint or reason may have its sign.
    """

    def __init__(self, pairs: Array, sign: Array) -> None:
        self.pairs = pairs
        self.count = len(pairs)
        i, j = pairs.T
        self.variable = np.full(sign.shape, self.count, np.int32)
        self.variable[i, j] = np.arange(self.count)
        self.variable[j, i] = np.arange(self.count)
        self.orientation = sign.astype(np.int32)
        self.orientation[i, j] = 1
        self.orientation[j, i] = -1
        once = 2 * self.count == np.count_nonzero(self.variable < self.count)
        fail_unless(once and not sign[i, j].any(), "a variable's pair is known, or has another variable")

    def star(self, point: int) -> Array:
        """The variables of the pairs that have this point, in the order of their other points."""
        return self.variable[point][self.variable[point] < self.count]

    def sums(self, i: Array, j: Array, multiples: Array, sizes: Array) -> Any:
        """Sums of multiple·s(i, j), the first of sizes[0] terms and so on, as rows that multiply (t, 1)."""
        starts = np.append(0, np.cumsum(sizes)).astype(np.int32)  # A hint holds under 2³¹ terms.
        entries = (multiples * none_left_out(self.orientation[i, j]), self.variable[i, j], starts)
        rows = csr_array(entries, shape=(len(sizes), self.count + 1))
        rows.sum_duplicates()
        rows.eliminate_zeros()
        return rows


def none_left_out(orientations: Array) -> Array:
    fail_unless(orientations.all(), "it needs the sign of an open pair that has no variable")
    return orientations


class Constraints:
    """Σ λ·(1 − v²), which is at most 0 on every order. Each v is a sum of signs.

    For a *triple*, v = s(i, j) + s(j, k) + s(k, i). No order has a cycle, so v is ±1, and λ may be anything.
    For a *cut*, v is any odd number of signs. It is odd, so v² ≥ 1, and λ must not be negative.

    With the known signs put in, and as t[e]² = 1, the sum is

        constant + 2·Σ linear[e]·t[e] + Σ product[e, e′]·t[e]·t[e′] over e ≠ e′.

    Each λ is put on a grid, and is multiplied only by whole numbers, so all of these are exact.
    """

    def __init__(self, part: Part, step: Any, signs: Signs) -> None:
        triples, lambdas = read_triples(part, step)
        codes, cut_sizes, cut_lambdas = read_cuts(part, step)
        part.file.spend(OPERATIONS_PER_ENTRY * np.sum(cut_sizes.astype(float) ** 2))
        scale = moderate(np.abs(np.float64(number(step["scale"]))))
        # The terms of λ·(1 − v²) come to at most |λ|·(1 + size²). The 2 covers the rounding of that total.
        of_triples = 10 * np.sum(np.abs(lambdas), dtype=float)
        of_cuts = np.sum(cut_lambdas * (1 + cut_sizes.astype(float) ** 2))
        largest = 2 * scale * (of_triples + of_cuts)

        def multipliers(stored: Array) -> Array:
            return on_grid(scale * stored.astype(float), largest)

        self.triples = Triples(part, signs, triples, lambdas, multipliers)
        i, j = np.divmod(np.abs(codes) - 1, part.n)
        self.cuts = Cuts(signs.sums(i, j, np.sign(codes), cut_sizes), multipliers(cut_lambdas))
        self.constant = self.triples.constant + self.cuts.constant
        self.linear = self.triples.linear + self.cuts.linear
        # Without stars, the triples' products are kept as a sparse matrix, to which its transpose is added.
        self.half = None if "transfers" in step else self.triples.sparse_half()
        self.entries_left = 0 if self.half is None else self.half.nnz

    def products(self, variables: Array, point: int | None) -> Array:
        """The matrix product[e, e′] of a block, and its point if it is a star. The diagonal means nothing."""
        matrix = self.cuts.products(variables)
        if self.half is None:
            matrix += self.triples.in_star(point)
        else:
            own = self.half[variables][:, variables].tocoo()
            np.add.at(matrix, (own.row, own.col), own.data)
            np.add.at(matrix, (own.col, own.row), own.data)
            self.entries_left -= own.nnz
        return matrix

    def components(self) -> Array:
        """Without stars: a label for each variable, the same for any two that have a product."""
        in_cuts = self.cuts.coefficients
        n_cuts, count = in_cuts.shape
        graph = block_array([[self.half, None], [in_cuts, csr_array((n_cuts, n_cuts))]], format="csr")
        return connected_components(graph, directed=False)[1][:count]


class Triples:
    """The triples' part of the constraints. Multiplying out, and as each s² is 1,

        λ·(1 − v²) = −2·λ − 2·λ·Σ s(p, point)·s(point, q).

    The sum is over the triple's three *corners* (p, point, q): (k, i, j), (i, j, k) and (j, k, i). Both signs
    of a corner are in the star of its point, so the corners are sorted by that point.
    """

    def __init__(
        self, part: Part, signs: Signs, triples: Array, lambdas: Array, multipliers: Callable[[Array], Array]
    ) -> None:
        self.signs = signs
        self.multipliers = multipliers
        self.constant = 0.0
        # For each point, its corners in batches: their p, their q, and their λ as it is stored.
        self.corners: list[list[tuple[Array, Array, Array]]] = [[] for _ in range(part.n)]
        for some in batches(len(triples), 250_000):
            self.constant -= 2 * np.sum(multipliers(lambdas[some]))
            i, j, k = triples[some].T.astype(np.uint16)  # A part has under 2¹⁶ points.
            points = np.concatenate([i, j, k])
            by_point = np.argsort(points, kind="stable")
            p = np.concatenate([k, i, j])[by_point]
            q = np.concatenate([j, k, i])[by_point]
            stored = np.tile(lambdas[some], 3)[by_point]
            starts = np.searchsorted(points[by_point], np.arange(part.n + 1, dtype=np.uint16))
            for point in np.flatnonzero(np.diff(starts)).tolist():
                own = slice(starts[point], starts[point + 1])
                self.corners[point].append((p[own], q[own], stored[own]))

        self.linear = np.zeros(signs.count)
        for point in range(part.n):
            one, other, amount = self.terms(point, signs.variable[point])
            self.constant += 2 * np.sum(amount[one == other])
            with_the_1 = (one == signs.count) != (other == signs.count)
            np.add.at(self.linear, np.minimum(one[with_the_1], other[with_the_1]), amount[with_the_1])

    def terms(self, point: int, place: Array) -> tuple[Array, Array, Array]:
        """A point's corners add Σ 2·amount·u[one]·u[other], for any u with s(point, q) = ±u[place[q]]."""
        if not self.corners[point]:
            return place[:0], place[:0], np.zeros(0)
        p, q, stored = map(np.concatenate, zip(*self.corners[point], strict=True))
        p, q = p.astype(np.intp), q.astype(np.intp)
        orientation = self.signs.orientation
        both = none_left_out(orientation[:, point].take(p) * orientation[point].take(q))
        return place.take(p), place.take(q), -self.multipliers(stored) * both

    def in_star(self, point: Any) -> Array:
        """The products among a star's variables. Here u is those variables, and then 1."""
        has_variable = self.signs.variable[point] < self.signs.count
        size = np.count_nonzero(has_variable) + 1
        one, other, amount = self.terms(point, np.where(has_variable, np.cumsum(has_variable) - 1, size - 1))
        half = np.bincount(one * size + other, amount, size * size).reshape(size, size)[:-1, :-1]
        return half + half.T

    def sparse_half(self) -> Any:
        """With its transpose added, the products among all variables."""
        count = self.signs.count
        found = []
        for point, variable in enumerate(self.signs.variable):
            one, other, amount = self.terms(point, variable)
            is_product = (one < count) & (other < count) & (one != other)
            found.append((one[is_product], other[is_product], amount[is_product]))
        one, other, amount = map(np.concatenate, zip(*found, strict=True))
        half = csr_array((amount, (one, other)), shape=(count, count))
        half.eliminate_zeros()
        return half


class Cuts:
    """The cuts' part of the constraints. Each v is v₀ + Σ coefficient[e]·t[e], with the known signs in v₀."""

    def __init__(self, sums: Any, multipliers: Array) -> None:
        """`sums` has a row for each v: its coefficients, and last v₀."""
        sums = csc_array(sums)
        known = sums[:, [-1]].toarray().ravel().astype(float)
        self.coefficients = coefficients = sums[:, :-1]
        self.multipliers = multipliers
        squares = np.bincount(coefficients.indices, coefficients.data.astype(float) ** 2, len(multipliers))
        self.constant = np.sum(multipliers * (1 - known**2 - squares))
        self.linear = -(coefficients.T @ (multipliers * known))
        # How many products have not yet been handed to a block.
        self.products_left = count_products(np.bincount(coefficients.indices))

    def products(self, variables: Array) -> Array:
        # Only the cuts that have one of the variables are kept, and are numbered anew.
        own = self.coefficients[:, variables]
        kept, row = np.unique(own.indices, return_inverse=True)
        plain = csr_array((own.data.astype(float), row, own.indptr), (len(variables), len(kept)))
        weighted = (-self.multipliers[own.indices] * own.data, row, own.indptr)
        self.products_left -= count_products(np.bincount(row))
        return (plain @ csc_array(weighted, (len(kept), len(variables)))).toarray()


def count_products(terms: Array) -> int:
    """How many products of two different terms there are in the squares of sums with so many terms."""
    return int(np.sum(terms * (terms - 1) // 2))


def read_triples(part: Part, step: Any) -> tuple[Array, Array]:
    """If i and j differ, v is ±1 also where k is one of them."""
    triples = part.file.whole_numbers(step["triples"], [-1, 3], 0, part.n - 1)
    refuse_unless(triples[:, 0] != triples[:, 1], "a triple repeats a point")
    return triples, part.file.numbers(step["lambdas"], [len(triples)])


def read_cuts(part: Part, step: Any) -> tuple[Array, Array, Array]:
    """The cuts' terms end to end, each ±(1 + i·n + j) for ±s(i, j); their sizes; and their multipliers."""
    file = part.file
    codes = file.whole_numbers(step["cuts"], [-1], -(part.n**2), part.n**2).astype(np.int64)
    if "cut_sizes" in step:
        sizes = file.indices(step["cut_sizes"], [-1], len(codes) + 1)
    else:  # Rows of five, in which 0 is no term.
        sizes = np.count_nonzero(codes.reshape(-1, 5), axis=1)
        codes = codes[codes != 0]
    refuse_unless(sizes.sum() == len(codes) and codes.all(), "the cuts' terms and sizes do not match")
    fail_unless(sizes % 2 == 1, "a cut has an even number of terms")
    cut_lambdas = file.numbers(step["kappas"], [len(sizes)])
    fail_unless(cut_lambdas >= 0, "a cut has a negative multiplier")
    return codes, sizes, cut_lambdas


class Block(NamedTuple):
    """Some of the variables, or copies of them, which are minimised over together."""

    point: int | None  # Whose star it is, if it is one.
    variables: Array
    copy: Array  # For each: 1 if this is the star of its pair's second point, and else 0.


def blocks_of(part: Part, step: Any, signs: Signs, constraints: Constraints) -> Iterator[Block]:
    """In stars, each point has a *star*: a copy of the variable of each pair that has this point.

    Otherwise each variable is in one block, with all those that products connect it to. Any such division
    gives the same bound, and `lifted` tests that it has left no product out. Small components share a block,
    so that here too there are at most n blocks.
    """
    if "transfers" in step:
        for point in range(part.n):
            if len(variables := signs.star(point)):
                yield Block(point, variables, (signs.pairs[variables, 1] == point).astype(np.int64))
    elif signs.count:
        component = constraints.components()
        size = np.bincount(component)
        largest_first = np.argsort(-size, kind="stable")
        start = np.empty_like(size)  # Of each component, if they are laid end to end.
        start[largest_first] = np.cumsum(size[largest_first]) - size[largest_first]
        block = start[component] // max(100, part.n // 2 + 1)
        by_block = np.argsort(block, kind="stable")
        for variables in np.split(by_block, np.flatnonzero(np.diff(block[by_block])) + 1):
            yield Block(None, variables, np.zeros(len(variables), np.int64))


def read_reasons(part: Part, step: Any, signs: Signs, fixed: Array) -> tuple[Any, Array]:
    """A column m and a number m₀ for each fixed pair, whose reversal implies mᵀt + m₀ ≤ 0.

    If j is before i, no k can be both after i and before j, so s(i, k) + s(k, j) ≤ 0. That holds also if k is
    i or j. A *reason* is a positive whole multiple of one such inequality, and a pair's reasons are added.

    Row 2·e + c of m is for copy c of variable e. On an order the two are equal, so a reason may use either.
    """
    file = part.file
    fixed_rows = file.whole_numbers(step["reason_for"], [-1], 0, len(fixed) - 1)
    between = file.whole_numbers(step["between"], [len(fixed_rows)], 0, part.n - 1)
    far = file.whole_numbers(step["far"], [len(fixed_rows)], 0, 1)
    times = file.whole_numbers(step["times"], [len(fixed_rows)], 0, 2**16 - 1)
    reasons = csr_array((2 * signs.count, len(fixed)))
    constants = np.zeros(len(fixed))
    for some in batches(len(fixed_rows), 1_000_000):
        i, j = fixed[fixed_rows[some]].T
        k = between[some]
        # Each reason has the two terms s(i, k) and s(k, j).
        column = np.tile(fixed_rows[some].astype(np.int32), 2)
        variable = np.append(signs.variable[i, k], signs.variable[k, j])
        orientation = none_left_out(np.append(signs.orientation[i, k], signs.orientation[k, j]))
        coefficient = np.tile(times[some].astype(float), 2) * orientation
        star = np.append(np.where(far[some], k, i), np.where(far[some], k, j))
        is_open = variable < signs.count
        constants += np.bincount(column[~is_open], coefficient[~is_open], len(fixed))

        variable = variable[is_open]
        copy = ("transfers" in step) & (star[is_open] == signs.pairs[variable, 1])
        reasons += csr_array((coefficient[is_open], (2 * variable + copy, column[is_open])), reasons.shape)
    return reasons, constants


class Reversals(NamedTuple):
    """The arguments of `Minimum.reduced_costs`, for all fixed pairs. Each block adds to them."""

    forms: Array
    softness: Array


def lifted(part: Part, step: Any, sign: Array, fixed: Array) -> tuple[float, Array]:
    """The dual of a semidefinite relaxation, which has a variable t for the sign of an open pair.

    An open measurement costs w·Δ² − 2·t·w·d·Δ + w·d². To the cost we add three things, none of which is above
    0 on any order: the constraints; any `diagonal` times t² − 1; and, in stars, any linear function of z, the
    *transfer*, times the difference of a variable's two copies. The result is under the cost. Its form is

        zᵀH₀z + Σ over the blocks of (tᵀSt + 2·tᵀBz).

    With S = FᵀF and FᵀC = B, a block's terms are |F·t + C·z|² − |C·z|², whatever t is. So with H = H₀ − Σ
    CᵀC, the cost is at least zᵀHz + η², where η² = Σ |F·t + C·z|².

    For a reversal, mᵀt + m₀ ≤ 0. With Fᵀq = m in each block, mᵀt = Σ qᵀ(F·t + C·z) − Σ qᵀC·z. Therefore
    m₀ − Σ qᵀC·z ≤ |q|·η, which is a form with the softness |q|².
    """
    file = part.file
    a, b = part.a, part.b
    x = part.centre(step)
    w = part.weights(step)
    file.fits(8 * part.n**2)
    signs = Signs(part.pairs(step["pairs"]), sign)
    constraints = Constraints(part, step, signs)
    reasons, reason_constants = read_reasons(part, step, signs, fixed)
    in_stars = "transfers" in step
    diagonal = file.numbers(step["diagonal"], [signs.count, 2 if in_stars else 1]).astype(float)
    transfers = file.numbers(step["transfers"], [signs.count, part.n]) if in_stars else None

    # The terms with no t. An open pair has the sign 0 here, which gives w·Δ².
    quadratic = no_quadratic(part)
    add_springs(quadratic, part, w, x[b] - x[a] - sign[a, b] * part.d)
    is_open = sign[a, b] == 0
    squares = np.sum((w * part.d * part.d)[is_open])
    quadratic.matrix[-1, -1] += squares + constraints.constant - diagonal.sum()
    quadratic.mass[-1] += squares + abs(constraints.constant) + np.abs(diagonal).sum()
    quadratic.mass[-1] += 2 * np.abs(constraints.linear).sum()

    # With pull = w·d, or 0 for a pair that is not measured, the terms linear in t are
    # 2·t·(linear − pull·(Δ + y_j − y_i)), with Δ = x_j − x_i for t = s(i, j).
    pulls = is_open & (part.d > 0)
    none_left_out(signs.orientation[a, b][pulls])
    pull = np.zeros(signs.count)
    pull[signs.variable[a, b][pulls]] = (w * part.d)[pulls]

    reversals = Reversals(file.zeros(part.n, len(fixed)), np.zeros(len(fixed)))
    largest_block = 0
    for block in blocks_of(part, step, signs, constraints):
        variables = block.variables
        count = len(variables)
        largest_block = max(largest_block, count)
        file.spend(OPERATIONS_PER_BOUND + OPERATIONS_PER_ENTRY * count**2)
        file.fits(8 * count**2)

        s_matrix = constraints.products(variables, block.point)
        np.fill_diagonal(s_matrix, diagonal[variables, block.copy])

        i, j = signs.pairs[variables].T
        b_matrix = file.zeros(count, part.n)
        b_matrix[np.arange(count), i] = pull[variables]
        b_matrix[np.arange(count), j] = -pull[variables]
        b_matrix[:, -1] = constraints.linear[variables] - pull[variables] * (x[j] - x[i])
        if transfers is not None:
            # Each copy has half of those terms. The transfer is added at one copy, and taken off the other.
            direction = np.where(block.copy == 0, 1.0, -1.0)
            b_matrix = b_matrix / 2 + direction[:, None] * transfers[variables]

        eliminate(part, s_matrix, b_matrix, reasons[2 * variables + block.copy], quadratic, reversals)

    # Two pairs share at most one point, so no product is in two stars. None may be in no block.
    left = constraints.cuts.products_left + constraints.entries_left
    fail_unless(left == 0, "a product lies in no star")
    reversals.forms[-1] += reason_constants  # Last, so that it is rounded only once.
    minimum = Minimum(part, quadratic, largest_block + part.n)
    return minimum.value, minimum.reduced_costs(reversals.forms, reversals.softness)


def eliminate(
    part: Part, s_matrix: Array, b_matrix: Array, reasons: Any, quadratic: Quadratic, reversals: Reversals
) -> None:
    """Minimise over one block's t, as `lifted` explains, and add what remains to the last two arguments."""
    file = part.file
    lower = factorise(file, s_matrix)
    c_matrix = solve(file, lower, b_matrix)
    file.spend(OPERATIONS_PER_ENTRY * part.n**2)
    quadratic.matrix[:] -= gram_matrix(file, c_matrix)
    quadratic.mass[:] += np.sum(c_matrix * c_matrix, axis=0)

    reasons = csc_array(reasons)
    concerned = np.flatnonzero(np.diff(reasons.indptr))
    for some in batches(len(concerned), 1024):
        columns = concerned[some]
        q = solve(file, lower, reasons[:, columns].toarray())
        reversals.forms[:, columns] -= inner_products(file, c_matrix, q)
        reversals.softness[columns] += np.sum(q * q, axis=0)

    # This is τ/n, for which see section 5. F is not needed any more, so it is overwritten.
    row_sums = np.abs(lower, out=lower).sum(axis=0)
    quadratic.mass[-1] += row_sums @ row_sums / part.n


RULES = {"forces": forces, "stress": stress, "lifted": lifted}


# 5. Why the allowance for rounding is enough
#
# This section uses the symbols of `Minimum` and `lifted`. It argues about one placement at a time, so each t
# is 1 or −1, although the algebra above holds for any real t.
#
# Rounding. Let γ cover the longest sum that makes an entry of A or h, and the size of any matrix that is
# factorised. Count errors in units of
#
#     U = n·γ·Σ mass[i]·z[i]²,   so that   γ·(Σ √mass[i]·|z[i]|)² ≤ U   by Cauchy and Schwarz.
#
# A column of R has a squared length of at most its mass. So ρ = ‖|R|·|y|‖ has γ·ρ² ≤ U.
#
#   Units  Error
#     1    Each term of H is a few products of exact numbers and of a residual at the centre, so it errs by a
#          few u of itself. By (Sum), an entry H[i, j] then errs by at most γ·√(mass[i]·mass[j]).
#     1    h₀ is a longer sum, of at most n² terms. It errs by at most n·γ·mass[-1] more.
#     1    By (Cholesky), yᵀEy ≤ γ·ρ².
#     1    By (Solve) for ω, the term 2·ωᵀEy is at most γ·ρ² + γ·|ω|².
#     2    By (Solve) for p, and (Sum) for pᵀω, a reduced cost sees |ξ| + ε in place of |ξ|, with
#          ε = γ·(ρ + |ω|). Now (|ξ| + ε)² ≤ (1 + γ)·|ξ|² + (1 + 1/γ)·ε², and the last term is about
#          ε²/γ ≤ 2·γ·ρ² + 2·γ·|ω|².
#
# The lifted bound has more. Over its blocks, let τ = Σ ‖|F|·1‖² and χ² = Σ ‖|C|·|z|‖². The mass holds τ/n
# and, apart from that, the squares of C. So γ·τ + γ·χ² ≤ U.
#
#     1    Before the transfer, a row of 2·B·z errs by at most 6·u·(|linear| + w·d·(|Δ| + |y_i| + |y_j|)). As
#          2·d·|Δ| ≤ d² + Δ², and likewise for each y, that is under 9·u times terms that the mass holds.
#     2    (Cholesky) errs in tᵀSt by at most γ·τ. (Solve) for C errs in B by at most γ·|F|ᵀ|C|, and that also
#          covers the one rounding of adding the transfer. In 2·tᵀBz it comes to γ·τ + γ·χ².
#     2    By (Solve) for q, and (Sum) for qᵀC, a reduced cost sees η + γ·(√τ + χ) in place of η. As for ξ,
#          that takes 2·γ·τ + 2·γ·χ².
#
# That is 11 units. A twelfth covers products of two errors, as κ is under 1e-6; and the last few additions,
# among them that of a reduced cost to the value. So κ = 12·n·γ. Three things are no part of the mass, and are
# taken off apart: the terms in |ω|², which are under κ·|ω|²; the rounding of φ₀, under κ·|φ₀|; and, under κ
# of a reduced cost, the factors 1 + γ above and the rounding of its softness and of its own formula.
#
# Underflow. An operation that underflows errs by under 1e-323. It would have been exact if one entry of H, S,
# B or a form had been off by that, times a pivot or at most two inputs. The inputs are under HUGE, and so are
# the pivots. So all underflows together move no entry by as much as 1e-180. TINY on the diagonal of H pays
# for that many times over, and √TINY does so for φ₀. What is left on the diagonal lets φ′ be off too, at the
# cost of a softness under TINY.
#
# Overflow. An infinity or a NaN in H, C or a factor reaches the value, through ω or through the mass, or it
# stops a factorisation. `derive` accepts only a finite value. One in p, q or a softness either gives a
# reduced cost that is not finite, which `derive` does not accept, or gives one of 0, which is always true.


def allowance(n: int, terms: int) -> float:
    """κ. The further n terms are for the springs, and for the factorisation of A."""
    kappa = 12 * n * gamma(terms + n)
    assert kappa < 1e-6, "The limits of section 2 are too wide for this argument."
    return kappa


# 6. The tree


class Node(NamedTuple):
    before: Array  # before[i, j] says that i comes before j. It is closed under transitivity.
    value: float  # No placement of the node costs less.


def closed(file: Certificate, before: Array, pairs: Array) -> Array:
    """A node's pairs with these further ones, and all that follow. A cycle puts a point before itself."""
    n = len(before)
    if not len(pairs):
        return before
    file.spend(OPERATIONS_PER_ENTRY * n**2)
    if len(pairs) == 1:
        # Whatever is i or before it now comes before whatever is j or after it.
        i, j = pairs[0]
        up_to_i = before[:, i] | (np.arange(n) == i)
        from_j = before[j] | (np.arange(n) == j)
        return before | np.outer(up_to_i, from_j)
    file.fits(8 * n**2)
    wider = before.copy()
    wider[pairs[:, 0], pairs[:, 1]] = True
    while not np.array_equal(wider, before):
        before = wider
        file.spend(n**3)
        links = before.astype(np.float32)
        wider = before | (links @ links > 0)
    return wider


def derive(part: Part, step: Any, node: Node) -> tuple[Node, float]:
    """Apply a bound. Return the node with its fixed pairs added, and a value for what that leaves out."""
    fixed = part.pairs(step["fixed"])
    part.file.spend(OPERATIONS_PER_BOUND + OPERATIONS_PER_ENTRY * part.n**2)
    sign = node.before.astype(np.int8) - node.before.T
    np.fill_diagonal(sign, 1)
    value, reduced_costs = RULES[step["rule"]](part, step, sign, fixed)
    fail_unless(np.isfinite(value) and np.isfinite(reduced_costs).all(), "a number overflowed")
    # A reduced cost adds to this step's value, not to the node's earlier one. The earlier one still holds.
    kept = Node(closed(part.file, node.before, fixed), max(node.value, value))
    return kept, max(node.value, value + reduced_costs.min(initial=math.inf))


def tree_bound(part: Part, tree: Any, claim: float, earlier: list[Node], where: str) -> Node:
    """The root of a tree, with the bound that the tree proves for it. `earlier` has the roots before it.

    Throughout, each placement of the root is in a node on the stack, or costs at least `bound`. A split keeps
    that true, as an order has a pair one way or the other. So does every other step, as it lowers `bound` to
    a value of whatever it takes off the stack. At the end the stack is empty.
    """
    file = part.file
    file.fits((len(earlier) + 1) * part.n**2)
    root = closed(file, np.zeros((part.n, part.n), bool), part.pairs(tree["given"]))
    stack = [Node(root, 0.0)]
    bound = math.inf
    for index, step in enumerate(tree["steps"], 1):
        with located(f"{where}, step {index} ({step['rule']!s:.20})"):
            fail_unless(len(stack), "no node is left for it")
            file.spend(OPERATIONS_PER_STEP + part.n**2)
            file.fits((len(earlier) + len(stack)) * part.n**2)
            node = stack.pop()
            if node.before.diagonal().any():  # No order has a cycle, so the node is empty.
                node = Node(node.before, math.inf)

            if step["rule"] == "end":
                bound = min(bound, node.value)
            elif step["rule"] == "split":
                (pair,) = part.pairs(step["pair"])
                stack.append(Node(closed(file, node.before, np.array([pair[::-1]])), node.value))
                stack.append(Node(closed(file, node.before, np.array([pair])), node.value))
            elif step["rule"] == "see":
                refuse_unless(step["tree"] in range(len(earlier)), "a tree may refer only to one before it")
                other = earlier[step["tree"]]
                fail_unless(node.before[other.before], "the node is not inside that tree's root")
                stack.append(Node(node.before, max(node.value, other.value)))
            elif step["rule"] in RULES and node.value == math.inf:  # An empty node needs no bound.
                stack.append(node)
            else:
                kept, value_of_the_rest = derive(part, step, node)
                stack.append(kept)
                bound = min(bound, value_of_the_rest)

            # The verdict does not need this test, but it names the step that falls short.
            fail_unless(bound >= claim, f"it proves {bound:.12g}, and the part claims {claim:.12g}")
    fail_unless(not stack, f"{where}: the branches do not cover every order")
    return Node(root, bound)


@contextmanager
def located(where: str) -> Iterator[None]:
    """Put the place before the cause of any fault."""
    try:
        yield
    except (Failed, Refused) as fault:
        raise type(fault)(f"{where}: {fault}") from None


def part_bound(part: Part, entry: Any, where: str) -> float:
    """The last tree's bound. Its root may have one pair, since a placement or its mirror image keeps that."""
    claim = number(entry["bound"])
    roots: list[Node] = []
    for index, tree in enumerate(entry["trees"], 1):
        roots.append(tree_bound(part, tree, claim, roots, f"{where}, tree {index}"))
    fail_unless(np.count_nonzero(roots[-1].before) <= 1, f"{where}: its last tree assumes more than one pair")
    return roots[-1].value


# 7. The whole problem, and the verdict


class Problem(NamedTuple):
    """Measurement e says that the points a[e] and b[e], which index `labels`, are d[e] apart."""

    labels: list[str]
    a: Array
    b: Array
    d: Array
    w: Array


def read_problem(file: Certificate) -> Problem:
    labels = file.header["labels"]
    named = type(labels) is list and all(type(label) is str for label in labels)
    refuse_unless(named and len(set(labels)) == len(labels), "the labels are not different names")
    a = file.arrays["a"].astype(np.int64)
    b = file.arrays["b"].astype(np.int64)
    d = file.arrays["distance"]
    w = file.arrays["weight"]
    same_length = len(a) == len(b) == len(d) == len(w) and len(file.arrays["positions"]) == len(labels)
    refuse_unless(same_length, "the problem's lists differ in length")
    two_points = (np.minimum(a, b) >= 0) & (np.maximum(a, b) < len(labels)) & (a != b)
    refuse_unless(two_points, "a measurement names no two points")

    def within(values: Array, most: float) -> Array:
        return (values >= 1 / most) & (values <= most)

    in_range = within(w, 1e250) & ((d == 0) | (within(d, 1e125) & within(w * d * d, 1e250)))
    limits = "d may be 0 or 1e-125 to 1e125, and w and w*d*d 1e-250 to 1e250"
    refuse_unless(in_range, f"a distance or a weight is out of range ({limits})")
    return Problem(labels, a, b, d, w)


def check_origin(header: Any) -> None:
    """These say how the problem was made from a data file. They are passed on, and no bound rests on them."""
    flags = header.get("flags", [])
    plain_flags = type(flags) is list and all(type(flag) is str for flag in flags)
    plain_model = header.get("model") is None or type(header["model"]) is dict
    refuse_unless(
        number(header["power"]) > 0 and plain_flags and plain_model, "its power, flags or model is damaged"
    )


def digest(problem: Problem) -> str:
    """SHA-256 of the problem. It is the same for any order of the labels, the rows, or a row's two points."""
    by_label = sorted(range(len(problem.labels)), key=problem.labels.__getitem__)
    rank = np.argsort(by_label)
    rows = sorted_rows(rank[problem.a], rank[problem.b], problem.d + 0.0, problem.w)  # −0 + 0 is 0.
    return hashlib.sha256(
        json.dumps(sorted(problem.labels)).encode() + rows.astype("<f8").tobytes()
    ).hexdigest()


def sorted_rows(a: Array, b: Array, d: Array, w: Array) -> Array:
    """The rows (lower point, higher point, d, w), sorted. Only a repeated pair needs the slower sort."""
    keys = pair_keys(a, b, 2**31)
    order = np.argsort(keys)
    if not np.diff(keys[order]).all():
        order = np.lexsort((w, d, keys))
    return np.column_stack([np.minimum(a, b), np.maximum(a, b), d, w])[order]


def residuals_of(problem: Problem, x: Array) -> Array:
    """Each |x_a − x_b| − d, to a few roundings of its own size.

    Knuth's two-sum finds exactly what the difference of two positions loses. Taking d off is exact if the
    two are within a factor of 2, and otherwise leaves a residual beside which the loss is one rounding.
    """
    left = x[problem.a]
    right = x[problem.b]
    difference = left - right
    from_right = difference - left
    lost = (left - (difference - from_right)) - (right + from_right)
    return (np.abs(difference) - problem.d) + np.sign(difference) * lost


def cost_of(problem: Problem, residuals: Array) -> float:
    """Rounded up."""
    if not residuals.any():
        return 0.0
    return float(np.sum(problem.w * residuals * residuals) * (1 + gamma(len(residuals))) + UNDERFLOW)


class Merged(NamedTuple):
    """The measurements of each pair as one, with their total weight, at about their weighted mean.

    With the exact means, every placement would cost `scatter` more in the problem than here. A mean that is
    off by δ moves the square root of a cost, which is a norm, by at most √(Σ w·δ²). That sum is at most
    `drift`.
    """

    keys: Array
    d: Array
    w: Array
    scatter: float  # Rounded down.
    drift: float


def merge(problem: Problem, error: float) -> Merged:
    """`error` is a γ for any sum here."""
    d, w = problem.d, problem.w
    keys, pair_of = np.unique(pair_keys(problem.a, problem.b, len(problem.labels)), return_inverse=True)

    def by_pair(values: Array) -> Array:
        return np.bincount(pair_of, values, len(keys))

    # Any mean is sound, as its error is measured below. It is corrected once, to keep that small.
    weight = by_pair(w)
    mean = by_pair(w * d) / weight
    mean = mean + by_pair(w * (d - mean[pair_of])) / weight
    mean = np.maximum(mean, 0)

    # A pair's Σ w·(d − mean) is its weight times δ, and its Σ w·(d − mean)² is its scatter plus weight·δ².
    deviation = d - mean[pair_of]
    imbalance = np.abs(by_pair(w * deviation)) + error * by_pair(w * np.abs(deviation))
    drift = np.sum(imbalance / weight * imbalance) * (1 + error) ** 2 + UNDERFLOW
    scatter = np.sum(w * deviation * deviation) * (1 - error) - drift
    return Merged(keys, mean, weight, float(scatter), float(drift))


def in_units(values: Array, exponent: Any) -> Array:
    """The values divided by a power of two."""
    scaled = np.ldexp(values, -exponent)
    refuse_unless(np.ldexp(scaled, exponent) == values, "the units round a number")
    return moderate(scaled)


def lower_bound(file: Certificate, problem: Problem) -> float:
    """No measurement costs less than 0, so the bounds of parts that have no pair in common add up."""
    entries = file.header["parts"]
    error = gamma(2 * len(problem.d) + len(entries))
    merged = merge(problem, error)
    uses = np.zeros(len(merged.keys), np.int64)
    total = 0.0
    for index, entry in enumerate(entries, 1):
        where = f"part {index}"
        file.spend(OPERATIONS_PER_STEP)
        points = file.indices(entry["points"], [-1], len(problem.labels))
        n = len(points)
        refuse_unless(len(np.unique(points)) == n, f"{where} has a point twice")
        refuse_unless(n <= MOST_POINTS, f"{where} has too many points")
        a, b = file.indices(entry["pairs"], [-1, 2], n).T
        in_a_pair = np.bincount(np.append(a, b), minlength=n) > 0
        refuse_unless(n > 0 and in_a_pair.all(), f"{where} has a point that is in none of its pairs")

        keys = pair_keys(points[a], points[b], len(problem.labels))
        rows = np.minimum(np.searchsorted(merged.keys, keys), len(merged.keys) - 1)
        fail_unless(merged.keys[rows] == keys, f"{where} has a pair that is not measured")
        np.add.at(uses, rows, 1)
        fail_unless(uses[rows] == 1, f"{where} has a pair that is counted twice")

        length_unit, weight_unit = entry["units"]
        d = in_units(merged.d[rows], length_unit)
        w = in_units(merged.w[rows], weight_unit)
        bound = part_bound(Part(file, n, a, b, d, w), entry, where)
        total += math.ldexp(bound, 2 * length_unit + weight_unit)

    # The first 1 − error covers the rounding of the merged weights and of the total, with enough to spare for
    # its root. The drift has as much to spare for its own, so the difference is safe even if it cancels.
    # In the accepted range of numbers, no underflow here or in `merge` grows to UNDERFLOW, which the drift
    # holds.
    root = math.sqrt(total * (1 - error)) - math.sqrt(merged.drift)
    return max(0.0, (merged.scatter + max(0.0, root) ** 2) * (1 - error))


class Verdict(NamedTuple):
    """What the checker has established. `status` is one of:

    optimal    The lower bound is within the user's gap of the cost.
    exact_fit  It is not, but the placement misses no distance by more than 1e-8 of that distance.
    feasible   Neither. The lower bound holds all the same.

    `shortfall` is not empty if the file calls its placement optimal, but only at a wider gap than the user's.
    """

    cost: float
    lower_bound: float
    status: str
    shortfall: str


def check(file: Certificate, problem: Problem, gap: float) -> Verdict:
    """Work out the cost and the bound, and hold the header's claims against them."""
    header = file.header
    refuse_unless(header["status"] in ("optimal", "feasible"), "its status is neither optimal nor feasible")
    claimed_gap = number(header["gap"])
    residuals = residuals_of(problem, file.arrays["positions"])
    cost = cost_of(problem, residuals)
    claimed_cost = number(header["cost"])
    agrees = abs(cost - claimed_cost) <= 1e-8 * claimed_cost + 2 * UNDERFLOW
    fail_unless(agrees, f"the placement costs {cost:.12g}, not what is claimed")

    bound = lower_bound(file, problem)
    holds = number(header["lower_bound"]) <= bound + UNDERFLOW and bound <= cost
    fail_unless(holds, f"the parts add up to {bound:.12g}, not what is claimed")

    # Each measurement is judged by its own residual, so no other can loosen the test.
    exact = np.all(np.abs(residuals) * (1 + gamma(0)) <= 1e-8 * problem.d)
    found_gap = (cost - bound) / cost if cost else 1.0
    if found_gap <= gap:
        return Verdict(cost, bound, "optimal", "")
    if exact:
        return Verdict(cost, bound, "exact_fit", "")
    if header["status"] != "optimal":
        return Verdict(cost, bound, "feasible", "")

    # The file claims an optimum that we have not established. It remains to say whether the file is at fault.
    fail_unless(claimed_gap < 1, f"it claims an optimum within a gap of {claimed_gap:g}, which is no claim")
    if header["version"] == 1 and is_close_fit(problem, residuals, cost):
        return Verdict(cost, bound, "feasible", "")
    fail_unless(
        found_gap <= claimed_gap, f"it claims an optimum, but the gap is {found_gap:.3g}, which is no proof"
    )
    shortfall = f"it claims an optimum within a gap of {claimed_gap:g}, and you accept only {gap:g}"
    return Verdict(cost, bound, "feasible", shortfall)


def is_close_fit(problem: Problem, residuals: Array, cost: float) -> bool:
    """Version 1 also called a close fit optimal. We neither confirm that, nor reject the file for it."""
    shortest = problem.d[problem.d > 0].min(initial=math.inf)
    each_is_near = np.all(np.abs(residuals) <= 0.01 * np.maximum(problem.d, shortest))
    return bool(each_is_near and cost <= 1e-12 * np.sum(problem.w * problem.d * problem.d))


def verify(path: Any, gap: float = 1e-6, about: Callable[[Any, Problem], None] | None = None) -> Verdict:
    """Raises Refused or Failed. `about` is first shown the header and the problem, and may raise Failed."""
    if not 0 <= gap < 1:
        raise ValueError(f"The gap is {gap}, and must be from 0 to below 1.")
    with refusing_nonsense():
        file = Certificate(path)
        problem = read_problem(file)
        check_origin(file.header)
    if about:
        about(file.header, problem)
    with refusing_nonsense():
        return check(file, problem, gap)


@contextmanager
def refusing_nonsense() -> Iterator[None]:
    """A key that is missing, or a value of the wrong kind or shape, ends in one of Python's own errors."""
    of_the_header = (ArithmeticError, AttributeError, LookupError, RuntimeError, TypeError, ValueError)
    of_the_archive = (OSError, EOFError, SyntaxError, TokenError, zipfile.BadZipFile, zlib.error)
    try:
        with np.errstate(all="ignore"):
            yield
    except (*of_the_header, *of_the_archive, MemoryError) as error:
        raise Refused(f"it is damaged, or of another kind ({type(error).__name__}: {error!s:.200})") from None


def describe(header: Any, problem: Problem) -> None:
    """The digest is worked out here. How the problem was made from a data file is only what the file says."""
    print(f"The problem has {len(problem.labels):,} points and {len(problem.d):,} measurements.")
    print(f"Its digest is {digest(problem)}.")
    if header["power"] != 1:
        print(f"The file says that these are distances raised to the power {header['power']:g}.")
    if header.get("model"):
        print("The file says that this is the problem that `pointplace map` made of the data.")


def main(arguments: list[str]) -> int:
    """The exit status is 0 if the claim holds, 1 if it does not, and 2 if there is no certificate."""
    try:
        gap = float(arguments[1]) if len(arguments) == 2 else 1e-6
    except ValueError:
        gap = math.nan
    if len(arguments) not in (1, 2) or not 0 <= gap < 1:
        print("Usage: python checker.py proof.npz [GAP], with a GAP from 0 to below 1.", file=sys.stderr)
        return 2
    try:
        verdict = verify(arguments[0], gap, describe)
    except (Failed, Refused) as fault:
        failed = isinstance(fault, Failed)
        cause = ascii(str(fault))[1:-1]  # It may quote the file, which must not steer the terminal.
        print("The claim does not hold:" if failed else "Refused:", cause, file=sys.stderr)
        return 1 if failed else 2

    figures = f"cost {verdict.cost}, lower bound {verdict.lower_bound}"
    if verdict.shortfall:
        print(f"The claim does not hold: {verdict.shortfall}; {figures}.", file=sys.stderr)
        return 1
    if verdict.status == "optimal":
        print(f"The claim holds: {figures}, optimal within a gap of {gap:g}.")
    elif verdict.status == "exact_fit":
        print(f"An exact fit: no distance is missed by over 1e-8 of itself. No gap is proved; {figures}.")
    else:
        print(f"The bound holds, but is no proof of an optimum: {figures}, feasible.")
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
