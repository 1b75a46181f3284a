"""Inertia, friction and delay, from efforts and positions.

In each window, the effort that the model needs for the measured motion should be the effort that
was commanded `delay` seconds earlier.
"""

import math
from collections.abc import Callable, Mapping

import numpy as np

from vnhc_controller.compiled.model import Model
from vnhc_controller.errors import InputError
from vnhc_controller.identification.balance import Balance
from vnhc_controller.identification.fitting.findings import MISFIT, Comparison, Estimate, Finding
from vnhc_controller.identification.fitting.regression import Regression, Unknown
from vnhc_controller.identification.fitting.statistics import split
from vnhc_controller.identification.windows import FEWEST_WINDOWS
from vnhc_controller.vectors import Array

DELAY = "the delay"  # With a space, so that no name in a model file can be the same.
_DELAY_RANGE = 0.5  # s beyond the first value.
_MOST_DELAY = 2.0  # s, which is all that the controller takes.
_USUAL_DELAY = 0.05  # s
_TIMING = 0.01  # Periods by which sampling may move the delay.
TOO_BRIEF = "the robot was driven too briefly, or not at all: drive for 30 s or more"


def fit_dynamics(
    balance: Balance,
    delay: float,
    held: Mapping[str, str],
    advice: Callable[[str], str],
    progress: Callable[[float], object],
) -> Finding:
    """Fit the parameters, and `DELAY` from `delay` on. `held` says why some are left alone."""
    model, windows = balance.model, balance.windows
    starts = {**model.parameters, DELAY: delay}
    held = {**_not_physical(model), **held}
    unknowns = [
        _unknown(model, name, advice(name)) for name in model.parameters if name not in held
    ]
    if balance.commanded and DELAY not in held:
        late = unknown_delay(delay, 0.25 * windows.period, advice(DELAY))
        unknowns.append(late._replace(fitted_late=True))
    finding = Finding("Inertia and friction, from the efforts and the motion")
    names = [name for name in starts if name != DELAY or balance.commanded]
    if len(windows.time) < FEWEST_WINDOWS or not unknowns:
        reason = TOO_BRIEF
        finding.estimates = {n: Estimate(starts[n], held=held.get(n, reason)) for n in names}
        return finding

    def sides(part: Array, noisier: bool = False) -> tuple[Array, Array]:
        values = starts | dict(zip((unknown.name for unknown in unknowns), part))
        applied = balance.applied(values.pop(DELAY))
        return balance.needed(np.array(list(values.values())), noisier), applied

    first, sliding = np.array([unknown.start for unknown in unknowns]), balance.sliding()
    (needed, applied), (rows, unseen) = sides(first), split(windows.time, 0.75 * windows.length)
    signal = np.sqrt(np.mean(applied**2, axis=0))
    signal[len(model.inputs) :] = signal.max()
    estimates = Regression(
        unknowns,
        lambda part: sliding * np.subtract(*sides(part)),
        rows,
        np.maximum(signal, 1e-3 * signal.max() + 1e-12),
        lambda part: sliding * np.subtract(*sides(part, noisier=True)),
        progress,
    ).solve()
    for name, estimate in estimates.items():
        bias = _TIMING * windows.period if name == DELAY else windows.bias * estimate.value
        estimates[name] = estimate.widened(bias)
    finding.estimates = {n: estimates.get(n) or Estimate(starts[n], held=held[n]) for n in names}
    after, measured = sides(np.array([estimate.value for estimate in estimates.values()]))
    before, after = (np.where(sliding, x, math.nan) for x in (measured + needed - applied, after))
    finding.comparison = Comparison(
        balance.dynamics.labels, windows.time, measured, before, after, unseen
    )
    if sliding.mean() < 0.05:
        finding.warnings.append("the efforts moved next to nothing: were the motors on?")
    _judge(finding, finding.comparison, model, starts)
    check_delay(finding, starts)
    return finding


def unknown_delay(start: float, enough: float, advice: str) -> Unknown:
    """`DELAY`, for a regression."""
    return Unknown(DELAY, start, 0.0, _longest_delay(start), enough, advice, _USUAL_DELAY)


def _longest_delay(start: float) -> float:
    return min(start + _DELAY_RANGE, _MOST_DELAY)


def check_delay(finding: Finding, starts: dict[str, float]) -> None:
    """Give up a fit whose delay ran to the end of its range: the other values made up for it."""
    longest = _longest_delay(starts[DELAY])
    if DELAY in finding.estimates and finding.estimates[DELAY].value > longest - 1e-4:
        finding.hold(starts, "the delay is out of range")
        remedy = f": to seek further, give --delay {longest:g}" * (longest < _MOST_DELAY)
        finding.warnings.append(f"the delay is more than {longest:g} s{remedy}")


def _judge(
    finding: Finding, comparison: Comparison, model: Model, starts: dict[str, float]
) -> None:
    """Keep the fitted values only if they make a model that explains what it did not see."""
    before, after, signal = map(np.linalg.norm, comparison.errors())
    try:
        model.with_values({n: finding.estimates[n].value for n in model.parameters})
    except InputError:
        finding.hold(starts, "the fit gave no valid model")
    else:
        if after > 1.2 * before + 0.01 * signal:
            finding.hold(starts, "the fit did worse on the part of the bag that it did not use")
        elif after > 2.0 * MISFIT * signal:
            finding.hold(starts, "no values fit")
    if min(before, after) > MISFIT * signal:
        finding.warnings.append(
            f"the model does not fit the bag: {min(before, after) / signal:.0%} of the effort is "
            "unexplained. Check the joints' order, signs and scales, and that the motors were on"
        )


def _unknown(model: Model, name: str, advice: str) -> Unknown:
    start, spec = model.parameters[name], model.spec
    low = 1e-3 * start if name in spec.positive else 0.0 if name in spec.nonnegative else -math.inf
    return Unknown(name, start, low, advice=advice)


def _not_physical(model: Model) -> dict[str, str]:
    physical, reasons = model.spec.in_dynamics, {}
    for name, value in model.parameters.items():
        if name not in physical:
            reasons[name] = "it is not in the equations of motion"
        elif name.lower() in ("g", "grav", "gravity") and 9.7 < abs(value) < 10.1:
            reasons[name] = "it is taken for gravity"
    return reasons
