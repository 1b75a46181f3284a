"""What coarse and smoothed readings do to the torque, with and without the estimator."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from benchmarks.field import Field, slalom
from benchmarks.figure import Figure, report

_READINGS: dict[str, tuple[dict[str, Any], int]] = {
    "exact": ({}, 1),
    "4096 counts": ({"encoder_counts": 4096}, 1),
    "1024 counts": ({"encoder_counts": 1024}, 1),
    "90 counts": ({"encoder_counts": 90}, 1),
    "24 counts": ({"encoder_counts": 24}, 1),
    "mean of ten at 100 Hz": ({"velocity_smoothing": 10}, 1),
    "mean of ten at 50 Hz": ({"velocity_smoothing": 10}, 2),
}


def _slalom(name: str) -> Figure:
    flaws, every = _READINGS[name]
    (size, step), (plain_size, plain_step) = (
        Field(slalom(), delay=0.01, flaws=flaws, estimator=choice)
        .run(9.0, every=every)
        .torque(3, 9)
        for choice in ("auto", "never")
    )
    detail = f"torque {size:.2f}; with no estimator, steps of {plain_step:.3f} and {plain_size:.2f}"
    return Figure(f"Torque steps, {name}", step, detail, 0.15, unit="N m")


def _tolerance(counts: int) -> Figure:
    """The largest distance from the slalom, for plants that are not as declared."""
    points, errors = slalom(), {}
    for heavier, late in ((0.5, 0.0), (1.0, 0.02), (1.3, 0.02), (2.0, 0.0), (3.0, 0.0)):
        flaws = {"encoder_counts": counts, "delay": 0.01 + late}
        x, y = Field(points, delay=0.01, heavier=heavier, flaws=flaws).run(9.0).state[:, :2].T
        across = (y - 0.4 * (1.0 - np.cos(0.5 * math.pi * x))) / np.hypot(
            1.0, 0.2 * math.pi * np.sin(0.5 * math.pi * x)
        )
        errors[f"{heavier:g} times, {1e3 * late:g} ms"] = 1e3 * np.abs(across).max()
    detail = ", ".join(f"{case}: {error:.0f}" for case, error in errors.items())
    return Figure(
        f"Wrong inertia or delay, {counts} counts", max(errors.values()), detail, unit="mm"
    )


def _dead_encoders(counts: int, speed: float) -> Figure:
    """Both encoders stop counting after 2 s, on a robot whose `max_speed` is 0.8 m/s."""
    last: list[float] = []

    def dying(time: float, wheels: list[float]) -> list[list[float]]:
        last[:] = wheels if time < 2.0 else [*last[:2], 0.0, 0.0]
        return [list(last)]

    field = Field(wheels=True, delay=0.01, flaws={"encoder_counts": counts})
    log = field.run(6.0, lambda time: (speed, 0.0), dying)
    what = f"Top speed over max_speed, {counts} counts dead at {speed} m/s"
    return Figure(what, log.speed.max() / 0.8, f"stalled after {log.first('stalled') - 2.0:.2f} s")


def measure() -> list[Figure]:
    """Every figure of docs/sensors.md."""
    return [
        *map(_slalom, _READINGS),
        *map(_tolerance, (0, 1024, 90)),
        *(_dead_encoders(counts, speed) for counts in (1024, 90) for speed in (0.3, 0.8)),
    ]


if __name__ == "__main__":
    report(measure())
