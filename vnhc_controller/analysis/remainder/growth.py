"""What a small disturbance shows when it is carried along a run that does not repeat."""

import math
from typing import NamedTuple

import numpy as np

from vnhc_controller.analysis.remainder.floquet import ROUGH
from vnhc_controller.analysis.remainder.reduced import Reduced
from vnhc_controller.analysis.remainder.stretch import Limits, disturbed
from vnhc_controller.vectors import Array

# As logarithms, over the second half of a run. A power tᵖ gives only 0.7·p.
_EXPONENTIAL, _SLOW = 6.0, 1.6
# A run can be called neutral after this many of its fastest and of its slowest time constants.
_LONG_FOR_FASTEST, _LONG_FOR_SLOWEST = 200.0, 10.0
_SAMPLES = 80
_STEADY = 0.05  # The share by which the eigenvalues may change while a motion counts as steady.


class Growth(NamedTuple):
    """The `rate` in 1/s, and whether the growth is plainly `exponential`, or plainly not."""

    rate: float
    exponential: bool
    bounded: bool


class Departure(NamedTuple):
    """A disturbance grows by `factor` in the first `time` seconds. `plain` if that is decisive."""

    time: float
    factor: float
    plain: bool


def late_growth(time: Array, growth: Array) -> Growth:
    """Tell exponential growth from that of a power of t, by the later quarters of a run.

    `growth` is the logarithm of the disturbance's size at each `time`, in seconds.
    """
    duration = float(time[-1])
    peaks = np.interp(np.linspace(0.0, duration, 2000), time, growth).reshape(4, -1).max(axis=1)
    late = float(peaks[3] - peaks[1])
    exponential = late > _EXPONENTIAL and bool(np.diff(peaks).min() > 0.1 * late)
    return Growth(2.0 * late / duration, exponential, abs(late) < _SLOW)


def is_neutral(reduced: Reduced, time: Array, states: Array) -> bool:
    """Whether a run has shown all its time scales, and neither dies down nor builds up."""
    first, duration = reduced.linearize(states[0]), float(time[-1])
    rows = np.searchsorted(time, np.linspace(0.25 * duration, duration, 1500))
    later = states[rows.clip(max=len(time) - 1)]
    samples = later[np.random.default_rng(0).choice(len(later), _SAMPLES, replace=False)]
    if duration * first.rate < _LONG_FOR_FASTEST:
        return False
    if duration * reduced.slowest_rate(samples[:9]) < _LONG_FOR_SLOWEST:
        return False
    # Liouville: a mean divergence shows a damping or a pumping that is too weak to see in the run.
    divergence = np.array([np.trace(reduced.linearize(state).matrix) for state in samples])
    if abs(divergence.mean()) > 3.5 * divergence.std() / math.sqrt(_SAMPLES) + 1e-10 * first.rate:
        return False
    speeds = np.array([first.weights * reduced.field(state) for state in later])
    before, _, after = (np.sqrt(part.mean(axis=0)) for part in np.split(speeds**2, 3))
    each_stays = (np.abs(after - before) < 0.3 * before + 1e-10 * before.max()).all()
    return bool(each_stays and abs(np.linalg.norm(after) / np.linalg.norm(before) - 1.0) < 0.03)


def departure(reduced: Reduced, work: float) -> Departure | None:
    """How the run leaves a steady motion that it starts near, if it does.

    This finds a motion that is steady under a symmetry which is not taken out, such as a spin about
    a body's middle axis. The eigenvalues of the Jacobian stay the same along it, and a disturbance
    meanwhile grows by more than t² could explain.
    """
    here = reduced.start
    if not here.grows:
        return None
    run = disturbed(reduced, here, np.eye(len(here.matrix)), Limits(work, steps=60), ROUGH)
    found, fastest = None, float(np.abs(here.eigenvalues).max())
    for time, values in zip(run.time.tolist(), run.values):
        state, *changes = values.reshape(-1, len(here.state))
        there = reduced.linearize(reduced.project(state))
        if abs(np.abs(there.eigenvalues).max() - fastest) > _STEADY * fastest:
            return found
        factor = float(np.linalg.norm(here.weights * changes, 2))
        span = here.rate * time
        power = 1.0 + span + 0.5 * span**2
        if factor > max(power, 20.0):
            found = Departure(time, factor, plain=factor > 1.5 * max(power, 35.0))
    # The run is still on the motion, so it started all but exactly there.
    return found if found and found.plain else None
