"""What sampling costs on the disc, and the model error and undeclared delay that the loop takes."""

from __future__ import annotations

import logging
import math
from collections.abc import Callable, Sequence

import numpy as np

from benchmarks import driving
from benchmarks.figure import Figure, report
from vnhc_controller import Imperfections, Settings, SimulationError, load_model, simulate

HEAVIER = (1.1, 1.3, 1.5, 2.0, 3.0, 5.0, 10.0)
LIGHTER = (0.9, 0.7, 0.5, 0.3, 0.2, 0.1)
DELAYS = (0.002, 0.005, 0.01, 0.02, 0.03, 0.04, 0.05, 0.075, 0.1, 0.15, 0.2, 0.3, 0.5, 1.0, 1.5)
_INERTIAS = ("m", "I", "J", "mass", "yaw_inertia")


def laws() -> list[Figure]:
    """The disc for 100 s at 100 Hz under each law, against continuous feedback."""
    disc, figures = load_model("disc"), []
    ideal = simulate(disc, 100.0, Settings(law="continuous")).state[-1]
    for law, rate in (("held", 100), ("sampled", 100), ("sampled", 200), ("sampled", 1000)):
        run = simulate(disc, 100.0, Settings(law=law, rate=rate))
        departure = np.abs(run.mu - run.mu[0] * np.exp(-run.time)[:, None]).max()
        detail = (
            f"rolls at {run.state[-1, 6]:.4f} rad/s (continuous: {ideal[6]:.4f}), "
            f"{math.dist(run.state[-1, :2], ideal[:2]):.3g} m from the continuous run's end"
        )
        bound = 1e-4 if law == "sampled" else None
        figures.append(Figure(f"Disc, {law}, {rate} Hz", departure, detail, bound, unit="m/s"))
    return figures


def rolling() -> Figure:
    """How fast the disc rolls after 20 s under a little delay that is not declared."""
    disc = load_model("disc")
    rates = {
        delay: simulate(disc, 20.0, imperfections=Imperfections(delay=delay)).state[-1, 6]
        for delay in (0.0, 1e-5, 1e-4, 1e-3)
    }
    detail = ", ".join(f"{1e3 * delay:g} ms: {rate:.2f}" for delay, rate in rates.items())
    return Figure("Disc's rolling rate, 0.1 ms undeclared", rates[1e-4], detail, unit="rad/s")


def settles(name: str, settings: Settings, factor: float, delay: float) -> bool:
    """Whether μ̂ stays below 0.01 from 25 s to 30 s, with every inertia times `factor`."""
    model = load_model(name)
    scaled = {k: factor * v for k, v in model.parameters.items() if k in _INERTIAS}
    flaws = Imperfections(delay=delay)
    try:
        run = simulate(model, 30.0, settings, plant=model.with_values(scaled), imperfections=flaws)
    except SimulationError:
        return False
    return bool(np.abs(run.mu[run.time >= 25.0]).max() < 0.01)


def _last(values: Sequence[float], passes: Callable[[float], bool], none: float) -> float:
    """The value before the first that fails."""
    for value in values:
        if not passes(value):
            break
        none = value
    return none


def ranges(name: str, settings: Settings) -> Figure:
    """The tolerated delay, with the tolerated range of inertia as its detail."""
    low, high = (
        _last(factors, lambda factor: settles(name, settings, factor, 0.0), 1.0)
        for factors in (LIGHTER, HEAVIER)
    )
    delay = _last(DELAYS, lambda delay: settles(name, settings, 1.0, delay), 0.0)
    gain = ", ".join(f"{g:g}" for g in settings.gain)
    what = f"Undeclared delay: {name}, gain {gain}, observer {settings.observer_gain:g}"
    return Figure(what, delay, f"inertia from {low:g} to {high:g} times the declared", unit="s")


def measure() -> list[Figure]:
    """Every figure of docs/sampled-loop.md."""
    logging.getLogger("vnhc_controller.sim.loop").setLevel(logging.ERROR)  # Failing is the point.
    tuning = driving.shipped()
    cases = [
        ("sleigh", 1.0, 0.0),
        ("sleigh", 1.0, 5.0),
        ("sleigh", 5.0, 20.0),
        ("disc", 1.0, 0.0),
        ("disc", 5.0, 5.0),
        ("disc", 20.0, 20.0),
        ("diff_drive", tuning["gain"], tuning["observer_gain"]),
    ]
    return [
        *laws(),
        rolling(),
        *(ranges(n, Settings(gain=g, observer_gain=o)) for n, g, o in cases),
    ]


if __name__ == "__main__":
    report(measure())
