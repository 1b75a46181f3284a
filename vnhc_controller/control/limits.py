"""Effort limits, shared out so that earlier constraints have priority.

Clipping each input on its own would spoil every constraint at once. Instead the effort is first
scaled into its limits. Then each constraint in turn gets back as much of its rate C[b]·u as the
inputs allow, by moves that leave the constraints before it unchanged.
"""

from __future__ import annotations

from operator import mul

from vnhc_controller.compiled.kernels import Floats, Matrix
from vnhc_controller.control.vectors import clip, moved, times


def allocate(effort: Floats, limits: Floats, coupling: Matrix) -> list[float]:
    """The effort within ±`limits` that best keeps the rates of `effort`. `coupling` is C."""
    share = [u / limit for u, limit in zip(effort, limits)]  # In these units the limits are ±1.
    excess = max(1.0, *map(abs, share))
    point: Floats = [s / excess for s in share]
    settled: list[Floats] = []
    for coefficients, goal in zip(coupling, times(coupling, effort)):
        row = list(map(mul, coefficients, limits))
        point = _approach(point, row, goal, list(settled))
        _extend(settled, row)
    return [clip(s, -1.0, 1.0) * limit for s, limit in zip(point, limits)]


def _approach(point: Floats, row: Floats, goal: float, frozen: list[Floats]) -> Floats:
    """Move row·point toward `goal`, across the `frozen` directions, freezing each limit met."""
    for _ in point:
        direction = _remainder(frozen, row)
        if not any(direction):
            break
        length = (goal - _dot(row, point)) / _dot(row, direction)
        move = [length * d for d in direction]
        room = [((1.0 if d > 0 else -1.0) - p) / d if d else 1.0 for p, d in zip(point, move)]
        point = moved(point, move, clip(min(room), 0.0, 1.0))
        if min(room) >= 1.0:
            break
        blocked = room.index(min(room))
        _extend(frozen, [float(i == blocked) for i in range(len(point))])
    return point


def _remainder(basis: list[Floats], vector: Floats) -> Floats:
    """What is left of `vector` across an orthonormal `basis`, with rounding errors set to zero."""
    noise = 1e-9 * max(map(abs, vector))
    for unit in basis:
        vector = moved(vector, unit, -_dot(unit, vector))
    return [x if abs(x) > noise else 0.0 for x in vector]


def _extend(basis: list[Floats], vector: Floats) -> None:
    rest = _remainder(basis, vector)
    if length := _dot(rest, rest) ** 0.5:
        basis.append([x / length for x in rest])


def _dot(a: Floats, b: Floats) -> float:
    return sum(map(mul, a, b), 0.0)
