"""Follow a run on the constraint until it is clear where it goes, or the work is used up."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from vnhc_controller.analysis.remainder.closed_loop import FAILURES
from vnhc_controller.analysis.remainder.equilibrium import drifts, find_equilibrium, governs
from vnhc_controller.analysis.remainder.floquet import Orbit
from vnhc_controller.analysis.remainder.growth import is_neutral, late_growth
from vnhc_controller.analysis.remainder.orbit import find_orbits
from vnhc_controller.analysis.remainder.reduced import Linearization, Reduced
from vnhc_controller.analysis.remainder.stretch import CANNOT_GO_ON, Limits, disturbed
from vnhc_controller.vectors import Array

Verdict = Literal["stable", "neutral", "unstable", "undecided"]
_STEPS = (16, 48, 128, 128, 256, 512, 512, 1024, 2048)  # In each stretch.
_ARRIVED = 1e-7  # Of the size of the motion.
_PLAIN = 60.0  # The logarithm of a growth that leaves no doubt.
_STALLED = 1e-11  # Of the time so far. A stretch this short is stuck at an edge.
_ESCAPED = 1e6


@dataclass
class LimitBehaviour:
    """Where a run goes.

    Attributes:
        time: Seconds, and `states` the reduced state at each, as rows.
        steady: The equilibrium that it reaches, if any. `orbit` is the same for a periodic orbit.
            A steady turn about a fixed centre is both.
        centre: A neutral equilibrium within whose linear range it stays, if nothing else is known.
        passed: The first unstable orbit that it comes near, `passed_at` seconds after its start.
        growth_rate: Of the worst disturbance, in 1/s. None if that is not known.
        problem: Why the run could not go on, or "".
        growth: The logarithm of a small disturbance's size at each time.
    """

    time: Array
    states: Array
    verdict: Verdict = "undecided"
    steady: Linearization | None = None
    orbit: Orbit | None = None
    centre: Linearization | None = None
    passed: Orbit | None = None
    passed_at: float = 0.0
    growth_rate: float | None = None
    problem: str = ""
    growth: Array = field(default_factory=lambda: np.zeros(1))

    def escapes(self, weights: Array) -> bool:
        """Whether the size of `weights`·state grows without bound.

        The later half of the run must multiply it by a million. Or the run must end in a blow-up:
        its last thousandth multiplies the speed by a hundred, and then it cannot go on.
        """
        if self.steady or self.orbit:
            return False
        sizes = np.abs(weights * self.states)
        half, last = np.searchsorted(self.time, np.array([0.5, 0.999]) * self.time[-1])
        if sizes[-1].max() > _ESCAPED * sizes[: half + 1].max():
            return True
        speeds = sizes[:, len(weights) // 2 :].max(axis=1)
        ends = self.problem == CANNOT_GO_ON or (self.growth[-1] > _PLAIN and not self.problem)
        return bool(ends and last > half and speeds[-1] > 100.0 * speeds[half:last].max())

    def decide(self, growth_rate: float | None) -> None:
        """Take the verdict from an exact growth rate, or None if nothing can be disturbed."""
        self.growth_rate = growth_rate
        decays = growth_rate is None or growth_rate < 0.0
        self.verdict = "stable" if decays else "unstable" if growth_rate else "neutral"

    def take(self, orbit: Orbit) -> None:
        """Let `orbit` decide."""
        self.orbit, self.steady = orbit, orbit.turn
        alone = orbit.turn and not orbit.turn.matrix.size
        self.decide(None if alone else orbit.growth_rate)


def follow(reduced: Reduced, start: Array, work: float) -> LimitBehaviour:
    """Where the run from `start`, on the constraint, goes until the loop has done `work`.

    At an equilibrium, `neutral` means only that no eigenvalue decides.
    """
    limit = LimitBehaviour(np.zeros(1), start[None])
    try:
        _follow(reduced, limit, work)
    except FAILURES as error:
        limit.problem = str(error)
    return limit


def _follow(reduced: Reduced, limit: LimitBehaviour, work: float) -> None:
    loop = reduced.loop
    here = first = reduced.linearize(limit.states[0])
    recent, width = limit.states, len(here.state)
    disturbance = here.generic() @ here.basis.T / here.weights
    searching = 0.3 * (work - loop.work)  # What may go on guesses of an orbit that are rough.
    for steps in (*_STEPS, 0):
        steady = find_equilibrium(reduced, here)
        if steady and _has_reached(reduced, steady, recent, first.size):
            limit.steady = steady
            return limit.decide(max(steady.eigenvalues.real.tolist(), default=None))
        if not steps or loop.work >= work or limit.growth[-1] > _PLAIN:
            break
        offset = here.weights * disturbance @ here.basis
        offset /= np.linalg.norm(offset)
        stretch = disturbed(reduced, here, offset[None], Limits(work, steps))
        recent, changes = np.hsplit(stretch.values, [width])
        lengths = np.log(np.linalg.norm(first.weights * changes, axis=1))
        limit.growth = np.append(limit.growth, limit.growth[-1] + lengths[1:] - lengths[0])
        limit.time = np.append(limit.time, limit.time[-1] + stretch.time[1:])
        limit.states, limit.problem = np.vstack([limit.states, recent[1:]]), stretch.problem
        if len(recent) > steps and stretch.time[-1] < _STALLED * limit.time[-1]:
            limit.problem = limit.problem or CANNOT_GO_ON
        if limit.problem:
            return None
        before, rough = loop.work, searching > 0.0
        for orbit, arrives in find_orbits(reduced, here, stretch, rough, 3.0 * work):
            if arrives:
                return limit.take(orbit)
            if not limit.passed:
                limit.passed, limit.passed_at = orbit, limit.time[-1] - stretch.time[-1]
        if rough:
            searching -= loop.work - before
            work += min(loop.work - before, 0.3 * work)
        here, disturbance = reduced.linearize(reduced.project(recent[-1])), changes[-1]
    return _judge_run(reduced, limit, steady)


def _has_reached(reduced: Reduced, steady: Linearization, recent: Array, size: float) -> bool:
    """Whether the `recent` states end at `steady`, or in the linear range of one that attracts."""
    distances = np.linalg.norm(steady.offset(recent), axis=1)
    arrived = bool(distances[-1] <= _ARRIVED * max(size, steady.size))
    if (steady.eigenvalues.real >= 0.0).any() or not distances[-1]:
        return arrived
    return (arrived or len(recent) >= 100) and governs(reduced, steady, recent[-1])


def _judge_run(reduced: Reduced, limit: LimitBehaviour, steady: Linearization | None) -> None:
    """Decide on a run that reached no equilibrium and no orbit. `steady` is one near its end."""
    if not limit.time[-1]:
        return
    limit.growth_rate, exponential, bounded = late_growth(limit.time, limit.growth)
    calm = steady if steady and not steady.grows else None
    attracted = calm and calm.eigenvalues.real.any()
    if exponential:
        limit.verdict = "unstable"
    elif bounded and not attracted and is_neutral(reduced, limit.time, limit.states):
        limit.verdict = "neutral"
    elif calm and not drifts(calm) and governs(reduced, calm, limit.states[-1]):
        limit.centre = calm
        limit.decide(float(calm.eigenvalues[0].real))
