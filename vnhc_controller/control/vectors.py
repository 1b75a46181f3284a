"""Arithmetic on short sequences. Below ten entries or so, plain Python is faster than NumPy."""

from __future__ import annotations

from operator import mul

from vnhc_controller.compiled.kernels import Floats, Matrix


def times(matrix: Matrix, vector: Floats) -> list[float]:
    """The product of a matrix and a vector."""
    return [sum(map(mul, row, vector), 0.0) for row in matrix]


def moved(vector: Floats, rate: Floats, span: float) -> Floats:
    """The vector + span·rate."""
    return [x + span * r for x, r in zip(vector, rate)] if any(rate) else vector


def clip(value: float, low: float, high: float) -> float:
    """`value` within [low, high]. A NaN stays a NaN, for the final check to find."""
    return low if value < low else high if value > high else value
