"""Find the gait of a model with impacts: a periodic orbit that takes one or more steps."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from vnhc_controller.analysis.contact import Contact, contact
from vnhc_controller.analysis.remainder.closed_loop import FAILURES, ClosedLoop
from vnhc_controller.analysis.remainder.floquet import FINE, ROUGH, Orbit, log_moduli, shoot
from vnhc_controller.analysis.remainder.limit_behaviour import LimitBehaviour
from vnhc_controller.analysis.remainder.stride import Strides, Walk
from vnhc_controller.control.settings import Settings
from vnhc_controller.errors import VnhcError
from vnhc_controller.sim.loop import simulate
from vnhc_controller.sim.strikes import Strike
from vnhc_controller.vectors import Floats

_TRIES = (2, 5, 10, 20, 40, 80, 160, 320)  # The numbers of impacts after which it looks for a gait.
_MOST_STEPS = 8  # In one period.
_ON_IT, _NEAR = 1e-6, 0.1  # Distances, as shares of the velocity.
_SAMPLES = 400  # For each step, of the forces on the foot.


@dataclass(frozen=True)
class Gait:
    """A periodic orbit with impacts.

    Attributes:
        orbit: Its period and its multipliers.
        steps: The impacts in one period.
        start: The state just after the first of them.
        cyclic: The indices of the coordinates along which there is a symmetry.
        reached: Whether the run is on it, or tends to it.
        contact: What it asks of the ground.
    """

    orbit: Orbit
    steps: int
    start: Floats
    cyclic: list[int]
    reached: bool
    contact: Contact | None = None


def find_gait(loop: ClosedLoop, limit: LimitBehaviour, work: float) -> Gait | None:
    """The gait that the run from the initial state reaches, or else one near that run.

    It puts the run in `limit`, with any problem that ends it. The run stops at the loop's `work`.
    """
    walk = Walk(loop, loop.model.initial_state)
    gait = _gait_reached(loop, walk, work)
    limit.time, limit.states, limit.problem = (
        np.array(walk.time),
        np.array(walk.states),
        walk.problem,
    )
    gait = gait or _gait_nearby(loop, walk)
    if gait and walk.problem and gait.orbit.growth_rate > 0.0:
        # Beyond a period doubling, the stable gait is the one that the unstable one leads to.
        nudged = np.array(gait.start) * np.repeat([1.0, 1.002], loop.size)
        other = _gait_reached(loop, Walk(loop, nudged.tolist()), loop.work + 0.5 * work)
        if other and other.orbit.growth_rate < 0.0:
            gait = replace(other, reached=False)
    return gait and replace(gait, contact=_contact(loop, gait))


def _gait_reached(loop: ClosedLoop, walk: Walk, work: float) -> Gait | None:
    """Go on with `walk` until it is on a gait or tends to one, or the loop has done `work`."""
    strides = None
    for count in _TRIES:
        if not walk.until(count, work):
            break
        strides, before = strides or Strides(loop, walk), loop.work
        for steps in _likely_steps(strides, walk.strikes):
            gait = _shoot(loop, strides, walk.strikes[-1], steps)
            if gait and gait.reached:
                return gait
        # Shooting that fails takes nothing from the walk, up to half of all the work there is.
        work = min(work + loop.work - before, 0.5 * loop.work_limit)
    return None


def _gait_nearby(loop: ClosedLoop, walk: Walk) -> Gait | None:
    """The least unstable gait of one step that shooting finds from the first strikes of `walk`."""
    if not walk.strikes:
        return None
    strides, kinds = Strides(loop, walk), [strike.impact for strike in walk.strikes]
    steps = kinds.index(kinds[0], 1) if kinds[0] in kinds[1:] else 1  # A step may have several.
    found = [gait for strike in walk.strikes[:4] if (gait := _shoot(loop, strides, strike, steps))]
    return min(found, key=lambda gait: gait.orbit.growth_rate, default=None)


def _likely_steps(strides: Strides, strikes: list[Strike]) -> list[int]:
    """The numbers of impacts after which the run is nearly back, and nearer than after fewer."""
    likely, nearest = [], _NEAR
    for steps in range(1, min(_MOST_STEPS + 1, len(strikes))):
        if (distance := strides.distance(strikes[-1 - steps], strikes[-1])) < nearest:
            likely.append(steps)
            nearest = 0.5 * distance
    return likely


def _shoot(loop: ClosedLoop, strides: Strides, strike: Strike, steps: int) -> Gait | None:
    """The gait of `steps` impacts that shooting finds from `strike`."""
    return_map = partial(strides.lap, strike.impact, steps)
    state = np.array(strike.before.state)
    with suppress(*FAILURES):
        first = return_map(state, 0.0, ROUGH)
        exact = np.linalg.norm(first.gap) < _ON_IT
        lap = return_map(state, 0.0, FINE) if exact else first
        if not (found := lap if lap.closed else shoot(return_map, lap)):
            return None
        moduli = log_moduli(found, return_map(found.start, 0.0, ROUGH))
        orbit = Orbit.of(found, moduli, strides.weights, np.zeros(loop.size))
        start = (
            loop.model.kernels()
            .impacts[strike.impact]
            .jump(found.start.tolist(), strike.references)[0]
        )
        walk = Walk(loop, start)
        if not walk.until(steps):
            return None
        last = walk.strikes[steps - 1]
        if any(strides.distance(last, other) < _ON_IT for other in walk.strikes[: steps - 1]):
            return None  # It repeats sooner.
        distance = strides.distance(last, strike)
        attracts = orbit.growth_rate < 0.0 and first.contracts and distance < _NEAR
        cyclic = np.flatnonzero(np.abs(strides.symmetries).max(axis=0, initial=0.0) > 1e-6).tolist()
        reached = attracts or distance < _ON_IT
        return Gait(orbit, steps, start, cyclic, reached)
    return None


def _contact(loop: ClosedLoop, gait: Gait) -> Contact | None:
    model, period = loop.model, gait.orbit.period
    rate = min(_SAMPLES * gait.steps / period, 1e4)
    try:
        on_gait = model.with_values(dict(zip(model.coordinates + model.velocities, gait.start)))
        settings = Settings(law="continuous", gain=loop.gains or 1.0, rate=rate)
        return contact(simulate(on_gait, 1.001 * period, settings))
    except VnhcError:
        return None
