"""Arithmetic on short sequences. Below ten entries or so, plain Python is faster than NumPy.

Two entries is the commonest size, and writing it out saves a fifth of a control cycle.
"""

from __future__ import annotations

from collections.abc import Sequence
from operator import mul

import numpy as np

from vnhc_controller.compiled.kernels import Floats, Matrix


def times(matrix: Matrix, vector: Floats) -> list[float]:
    """The product of a matrix and a vector."""
    if len(vector) == 2:
        x, y = vector
        return [a * x + b * y for a, b in matrix]
    return [sum(map(mul, row, vector), 0.0) for row in matrix]


def moved(vector: Floats, rate: Floats, span: float) -> Floats:
    """The vector + span·rate."""
    if len(vector) == 2:
        return vector[0] + span * rate[0], vector[1] + span * rate[1]
    return [x + span * r for x, r in zip(vector, rate)] if any(rate) else vector


def clip(value: float, low: float, high: float) -> float:
    """`value` within [low, high]. A NaN stays a NaN, for the final check to find."""
    return low if value < low else high if value > high else value


def determinant(matrix: Sequence[Floats]) -> float:
    """The determinant, written out for the usual sizes."""
    if len(matrix) == 2:
        return matrix[0][0] * matrix[1][1] - matrix[0][1] * matrix[1][0]
    if len(matrix) < 2:
        return matrix[0][0] if matrix else 1.0
    return float(np.linalg.det(np.array(matrix)))
