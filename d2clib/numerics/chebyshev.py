"""Chebyshev-filtered subspace iteration (Zhou et al. 2006), for the lowest eigenpairs of a normalised Laplacian.

The eigenvalues of L = I - D^(-1/2)·W·D^(-1/2) lie between 0 and 2. A block of vectors is improved in rounds,
which need only sparse products with L:

1. `_chebyshev_filter` multiplies the block by a polynomial in L. It stays within ±1 from a cutoff up to 2, and
   grows fast below the cutoff. So the lowest eigenvectors come to dominate the block.
2. `_orthonormalise` keeps the vectors from all turning towards the lowest one.
3. `_rayleigh_ritz` finds the best approximations to eigenpairs that the block spans: the Ritz pairs. The largest
   Ritz value is the next cutoff.
4. `_stopping_rule` tells whether those are good enough.
5. `_choose_degree` sets the degree of the next polynomial.

The rules of steps 4 and 5, and all the constants, are this library's own. They measure progress as *gain*: the
natural logarithm of the factor by which the filters amplify an eigenvector, against those above the cutoff. So
the gains of successive filters add up.

The block is in single precision. Importing this module loads numba.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import blas

from .vector_kernel import WIDTH, Walk, new_panel

# The block. Guard vectors, beyond those wanted, hold the cutoff away from the wanted eigenvalues.
MIN_GUARDS = 4
WANTED_PER_GUARD = 4
START_NOISE = 1e-3  # the scale of the random vector that is added to a guess of length 1

# The filter
FIRST_CUTOFF = 0.5
MIN_CUTOFF = 1e-6
MAX_CUTOFF = 1.5  # At 2, the interval to damp would be empty.
FIRST_DEGREE = 6
MIN_DEGREE = 2

# The stopping rule
MAX_PRODUCTS = 1_500  # the sum of all the filters' degrees at which the iteration gives up
HOPELESS_CUTOFF = 2e-5  # It also gives up below this cutoff, where a filter gains too little per degree.
DOMINANCE = 10  # how many times the rest of a random vector a wanted eigenvector must have had time to become
MIN_RELATIVE_GAP = 0.3  # The gap from a Ritz value to the cutoff counts as at least this share of the cutoff.

# At the cutoff a filter gains nothing, and equal eigenvalues, as a clique has, put the wanted ones there. So
# gain is reckoned at the highest wanted Ritz value, but at no more than these shares of the largest one.
MEASURED_SHARE = 0.7  # for the gain of the last filter
PLANNED_SHARE = 0.9  # for the gain of the next

# The choice of degree
SPARE_GAIN = 1  # beyond what is missing, so that a near miss does not cost another round
MAX_GAIN = math.log(3e3)  # of one filter; single precision would lose the weaker vectors to more
MAX_DEGREE_PER_PRODUCT = 3  # Early cutoffs are poor, so a filter is at most this many times all before it.

# Arithmetic
CACHED_ROWS = 1024  # rows of a block that are multiplied at once
TINY = 1e-300  # stands in for a length of 0, which cannot be divided by
MIN_GRAM_EIGENVALUE = 1e-14  # Anything lower is round-off, from vectors that depend on each other.
MIN_RESIDUAL_RATIO = 1e-9  # stands in for a residual of 0, which has no logarithm


class Eigenpairs(NamedTuple):
    """What the iteration found. If it did not converge, another solver can start from the vectors."""

    values: np.ndarray
    vectors: np.ndarray
    converged: bool
    next_at_most: float  # The next Ritz value is an upper bound on the next eigenvalue.


@dataclass
class _Subspace:
    """The block of vectors, with room to work in. Fresh memory would cost more than the arithmetic."""

    block: np.ndarray  # a row per node, and a multiple of WIDTH columns
    spare: np.ndarray  # of the same shape
    panels: tuple[np.ndarray, np.ndarray]  # for WIDTH columns each

    def column_groups(self) -> list[slice]:
        """Return the block's columns, in groups that each fill a panel."""
        return [slice(first, first + WIDTH) for first in range(0, self.block.shape[1], WIDTH)]

    def multiply(self, factor: np.ndarray) -> None:
        """Replace the block by block·factor. This overwrites the spare."""
        np.matmul(self.block, factor.astype(np.float32), out=self.spare)
        self.block, self.spare = self.spare, self.block


class _Ritz(NamedTuple):
    """The wanted Ritz values θ, in rising order, and how far their vectors x are from being eigenvectors."""

    values: np.ndarray
    residuals: np.ndarray  # ‖Lx - θx‖
    first_guard: float  # the Ritz value after those
    largest: float  # the largest Ritz value of the whole block, guards included


class _Verdict(NamedTuple):
    """What the stopping rule says after a round."""

    stop: bool
    converged: bool
    missing_gain: float


def subspace_iteration(
    graph: sparse.csr_array,
    diagonal: np.ndarray,
    count: int,
    null: np.ndarray,
    start: np.ndarray | None,
    tolerance: float,
    random: np.random.Generator,
) -> Eigenpairs:
    """Approximate what `eigen.lowest` returns. `_stopping_rule` says what the tolerance means."""
    size = len(diagonal)
    walk = Walk(graph, diagonal)
    block = _first_block(size, count, start, random)
    subspace = _Subspace(block, spare=np.empty_like(block), panels=(new_panel(size), new_panel(size)))
    null = np.ascontiguousarray(null, np.float32)

    cutoff = FIRST_CUTOFF
    degree = FIRST_DEGREE
    products = 0
    gain = 0.0
    while True:
        _chebyshev_filter(walk, subspace, degree, cutoff)
        _orthonormalise(subspace, null)
        ritz = _rayleigh_ritz(walk, subspace, count)

        products += degree
        slowest = min(ritz.values[-1], MEASURED_SHARE * ritz.largest)
        gain += degree * _gain_per_degree(slowest, cutoff)
        cutoff = min(max(ritz.largest, MIN_CUTOFF), MAX_CUTOFF)

        verdict = _stopping_rule(ritz, cutoff, gain, products, size, tolerance)
        if verdict.stop:
            vectors = subspace.block[:, :count].astype(float)
            return Eigenpairs(ritz.values, vectors, verdict.converged, ritz.first_guard)
        degree = _choose_degree(ritz, cutoff, verdict.missing_gain, products)


def _first_block(size: int, count: int, start: np.ndarray | None, random: np.random.Generator) -> np.ndarray:
    """Return random vectors, of which the first lie near the guesses in `start`.

    The guards stay random: they find what the guesses lack.
    """
    guards = max(MIN_GUARDS, count // WANTED_PER_GUARD)
    width = WIDTH * math.ceil((count + guards) / WIDTH)
    block = random.random((size, width), np.float32)
    block -= np.float32(0.5)
    if start is not None:
        guesses = start[:, :count]
        lengths = np.maximum(np.linalg.norm(guesses, axis=0), TINY)
        guessed = block[:, : guesses.shape[1]]
        guessed *= np.float32(START_NOISE / size**0.5)
        guessed += guesses / lengths
    return block


# The five steps of a round


def _chebyshev_filter(walk: Walk, subspace: _Subspace, degree: int, cutoff: float) -> None:
    """Multiply the block by T(S), where T is the Chebyshev polynomial of the given degree.

    S = (centre·I - L) / radius maps the eigenvalues from the cutoff up to 2 into [-1, 1], and lower ones above 1.
    The walk's matrix is A = I - L, so S = A / radius + (centre - 1) / radius · I.
    """
    centre, radius = _damped_interval(cutoff)
    previous, current = subspace.panels
    for columns in subspace.column_groups():
        previous[:] = subspace.block[:, columns]  # T₀x = x
        walk.step(previous, out=current, a=1 / radius, b=(centre - 1) / radius)  # T₁x = Sx
        for _ in range(degree - 1):
            # Tⱼ₊₁x = 2S·Tⱼx - Tⱼ₋₁x, which is written over Tⱼ₋₁x.
            walk.step(current, out=previous, a=2 / radius, b=2 * (centre - 1) / radius, c=-1)
            previous, current = current, previous
        subspace.block[:, columns] = current


def _orthonormalise(subspace: _Subspace, null: np.ndarray) -> None:
    """Make the block's vectors orthonormal, and orthogonal to the known eigenvectors."""
    _project_out(subspace.block, null)
    gram = _inner_products(subspace.block, subspace.block, np.float64)
    subspace.multiply(_whitening(gram))
    _project_out(subspace.block, null)  # Whitening magnifies what rounding left of the known vectors.


def _rayleigh_ritz(walk: Walk, subspace: _Subspace, count: int) -> _Ritz:
    """Solve the eigenproblem within the span of the block X, and rotate X onto the Ritz vectors."""
    block = subspace.block
    image = subspace.spare
    panel, product = subspace.panels
    for columns in subspace.column_groups():
        panel[:] = block[:, columns]
        walk.step(panel, out=product, a=-1, b=1)
        image[:, columns] = product  # LX

    whitening = _whitening(_inner_products(block, block))  # Rounding left X not quite orthonormal.
    projected = whitening.T @ _inner_products(block, image) @ whitening  # XᵀLX
    values, eigenvectors = np.linalg.eigh(projected)
    rotation = whitening @ eigenvectors

    # A Ritz vector x has length 1, and xᵀLx = θ. So ‖Lx - θx‖² = ‖Lx‖² - θ².
    squared_lengths = np.einsum("ij,ij->j", rotation, _inner_products(image, image) @ rotation)
    residuals = np.sqrt(np.maximum(squared_lengths - values**2, 0))

    subspace.multiply(rotation)
    return _Ritz(values[:count], residuals[:count], first_guard=values[count], largest=values[-1])


def _stopping_rule(
    ritz: _Ritz, cutoff: float, gain: float, products: int, size: int, tolerance: float
) -> _Verdict:
    """Stop when two conditions hold, or give up. Each condition is put as the gain that is still missing.

    First, each residual is at most `tolerance` times the gap from its Ritz value to the cutoff. A residual over
    that gap estimates how much of the vector lies above the cutoff.

    Second, a lower eigenvector that the start lacked has had time to grow. It makes up about 1 / √size of a random
    guard. Without this, a start of the true second and third eigenvectors could pass for the lowest two.
    """
    gaps = np.maximum(cutoff - ritz.values, MIN_RELATIVE_GAP * cutoff)
    residual_ratios = ritz.residuals / (tolerance * gaps)
    missing_for_residuals = math.log(max(residual_ratios.max(), MIN_RESIDUAL_RATIO))
    missing_for_lacking_vectors = math.log(DOMINANCE * size**0.5) - gain
    missing_gain = max(missing_for_lacking_vectors, missing_for_residuals)

    if cutoff < HOPELESS_CUTOFF:
        return _Verdict(stop=True, converged=False, missing_gain=missing_gain)
    converged = missing_gain <= 0
    return _Verdict(
        stop=converged or products >= MAX_PRODUCTS, converged=converged, missing_gain=missing_gain
    )


def _choose_degree(ritz: _Ritz, cutoff: float, missing_gain: float, products: int) -> int:
    """Return the degree that should make up the missing gain in one round, as far as three limits allow."""
    slowest = min(ritz.values[-1], PLANNED_SHARE * cutoff)
    sufficient = (missing_gain + SPARE_GAIN) / _gain_per_degree(slowest, cutoff)
    limit = min(
        MAX_GAIN / _gain_per_degree(0, cutoff),  # The eigenvalue 0 gains most.
        MAX_DEGREE_PER_PRODUCT * products,
        MAX_PRODUCTS - products,
    )
    degree = int(min(sufficient + 1, limit))  # The 1 rounds up.
    return max(degree, MIN_DEGREE)


# Arithmetic


def _damped_interval(cutoff: float) -> tuple[float, float]:
    """Return the centre and the radius of the interval from the cutoff up to 2."""
    return 1 + cutoff / 2, 1 - cutoff / 2


def _gain_per_degree(value: float, cutoff: float) -> float:
    """Return what one more degree of the filter gains at an eigenvalue.

    Above 1, the Chebyshev polynomial of degree m is cosh(m·acosh(s)), which grows like exp(m·acosh(s)).

    Examples
    --------
    With the cutoff at 0.5, each degree triples an eigenvector of eigenvalue 0. Above the cutoff nothing grows.

    >>> round(math.exp(_gain_per_degree(0, cutoff=0.5)), 6)
    3.0
    >>> _gain_per_degree(0.8, cutoff=0.5)
    0.0
    """
    centre, radius = _damped_interval(cutoff)
    return math.acosh(max((centre - value) / radius, 1))


def _inner_products(x: np.ndarray, y: np.ndarray, precision: type = np.float32) -> np.ndarray:
    """Return xᵀy. Rows that stay in the cache are multiplied in the given precision, and summed in double."""
    total = np.zeros((x.shape[1], y.shape[1]))
    for first in range(0, len(x), CACHED_ROWS):
        rows = slice(first, first + CACHED_ROWS)
        left: np.ndarray = x[rows].astype(precision, copy=False)
        right = left.copy() if y is x else y[rows]  # With a copy, NumPy avoids BLAS's slower syrk.
        total += left.T @ right
    return total


def _project_out(block: np.ndarray, null: np.ndarray) -> None:
    """Remove the orthonormal columns of `null` from the block, in place."""
    if null.size:
        overlaps = block.T @ null
        # This is block -= null @ overlaps.T, without a second block.
        blas.sgemm(-1, overlaps, null.T, 1, block.T, overwrite_c=True)


def _whitening(gram: np.ndarray) -> np.ndarray:
    """Return a factor F such that XF is orthonormal, given the inner products XᵀX."""
    scale = np.maximum(gram.diagonal(), TINY) ** -0.5  # A filter leaves vectors of very different lengths.
    values, rotation = np.linalg.eigh(scale[:, None] * gram * scale)
    return scale[:, None] * rotation / np.sqrt(np.maximum(values, MIN_GRAM_EIGENVALUE))
