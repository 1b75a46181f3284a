"""Eigenvalues with error bars: a part counts only if it survives being computed another way."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from vnhc_controller.vectors import Array

Spectrum = NDArray[np.complex128]
_SAFETY = 10.0  # A part must be this many times the largest change that any error makes in it.


def eigenvalues(matrix: Array) -> Spectrum:
    """The eigenvalues of `matrix`, which may be empty, as complex numbers."""
    return np.linalg.eigvals(matrix).astype(complex) if matrix.size else np.empty(0, complex)


def with_errors(matrix: Array, size: float) -> Iterator[Spectrum]:
    """The eigenvalues of a few copies of `matrix`, with errors of this `size` in every entry."""
    random = np.random.default_rng(0)
    for _ in range(4):
        yield eigenvalues(matrix + size * random.standard_normal(matrix.shape))


def matched(values: Spectrum, others: Spectrum) -> Spectrum:
    """For each of `values`, the nearest of `others`."""
    if not len(values):
        return values
    return np.asarray(others[np.abs(values[:, None] - others).argmin(axis=1)])


def resolved(values: Spectrum, others: Iterable[Spectrum], floor: float) -> Spectrum:
    """`values`, with 0 for each real or imaginary part that cannot be told from 0.

    Args:
        values: The best estimate.
        others: The same values as other computations gave them, each in any order.
        floor: A part below this is 0, however well they agree.
    """
    changes = np.array([matched(values, other) - values for other in others])
    real = beyond_doubt(values.real, changes.real, floor)
    return np.asarray(real + 1j * beyond_doubt(values.imag, changes.imag, floor))


def beyond_doubt(values: Array, errors: Array, floor: float) -> Array:
    """`values`, with 0 for each that is not well above `floor` and its column of `errors`."""
    doubt = floor + _SAFETY * np.abs(errors).max(axis=0)
    return np.where(np.abs(values) > doubt, values, 0.0)
