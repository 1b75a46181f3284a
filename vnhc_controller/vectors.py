"""The types of vectors and matrices, and arithmetic on short ones.

Below ten entries or so, plain Python is faster than NumPy. Two and three are the commonest sizes,
and writing them out saves a fifth of a control cycle.
"""

import math
from collections.abc import Sequence
from operator import mul

import numpy as np
from numpy.typing import NDArray

Floats = Sequence[float]
Vector = tuple[float, ...]
Matrix = tuple[Vector, ...]
Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]


def matvec(matrix: Matrix, vector: Floats) -> list[float]:
    """The product of a matrix and a vector."""
    if len(vector) == 2:
        x, y = vector
        return [a * x + b * y for a, b in matrix]
    if len(vector) == 3:
        x, y, z = vector
        return [a * x + b * y + c * z for a, b, c in matrix]
    return [sum(map(mul, row, vector), 0.0) for row in matrix]


def add_scaled(vector: Floats, other: Floats, scale: float) -> Floats:
    """vector + scale·other."""
    if len(vector) == 2:
        return vector[0] + scale * other[0], vector[1] + scale * other[1]
    if len(vector) == 3:
        (x, y, z), (a, b, c) = vector, other
        return x + scale * a, y + scale * b, z + scale * c
    return [x + scale * y for x, y in zip(vector, other)] if any(other) else vector


def rotated(x: float, y: float, angle: float) -> tuple[float, float]:
    """The planar vector (x, y), turned anticlockwise by `angle`, in rad."""
    cos, sin = math.cos(angle), math.sin(angle)
    return x * cos - y * sin, x * sin + y * cos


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
