"""Study the zero dynamics: where the run starts, where it goes, and the verdict."""

import math
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from vnhc_controller.analysis.remainder.closed_loop import FAILURES, ClosedLoop, OutOfWorkError
from vnhc_controller.analysis.remainder.equilibrium import find_equilibrium
from vnhc_controller.analysis.remainder.gait import Gait, find_gait
from vnhc_controller.analysis.remainder.growth import Departure, departure
from vnhc_controller.analysis.remainder.landmarks import (
    centre_of,
    falls_from,
    is_posture,
    is_rim,
    starts_near,
    starts_on_slope,
    swings_about,
)
from vnhc_controller.analysis.remainder.limit_behaviour import LimitBehaviour, Verdict, follow
from vnhc_controller.analysis.remainder.reduced import SLOWEST, Linearization, Reduced
from vnhc_controller.analysis.remainder.stretch import Limits, integrate, is_stiff
from vnhc_controller.compiled.complex_step import jacobian
from vnhc_controller.compiled.model import Model
from vnhc_controller.vectors import Array, Floats

#: The work of a whole study, in the units of `ClosedLoop.work`: a few seconds.
WORK = 2e9
_OVERRUN = 4.0  # Runs stop at their share of the work. The searches between them stop here.
_SETTLED = 24.0  # Time constants of the slowest gain, after which μ̂ counts as zero.


@dataclass
class Study:
    """What was found about the motion of `model` on its constraints, at `gains`.

    Attributes:
        limit: Where the run goes. Its times and states include the approach to the constraint.
        reduced: The motion on the constraint, or None if no state on it could be studied.
        home: That motion around the initial state, once this is put on the constraint.
        start: The steady state at or near which the run starts, if any.
        falls: Whether the verdict is that of an unstable `start`.
        summit: An unstable steady state on whose slope the run starts, too far off to decide.
        centre: The equilibrium that the run swings about.
        departure: How the run leaves a steady motion that is no equilibrium, if that decides.
        gait: Of a model with impacts: the gait that the run reaches, or else one near it.
        notes: What limits the result.
    """

    model: Model
    gains: Floats
    limit: LimitBehaviour
    verdict: Verdict = "undecided"
    reduced: Reduced | None = None
    home: Linearization | None = None
    start: Linearization | None = None
    falls: bool = False
    summit: Linearization | None = None
    centre: Linearization | None = None
    departure: Departure | None = None
    gait: Gait | None = None
    notes: list[str] = field(default_factory=list)

    @property
    def dimension(self) -> int:
        """How many states remain, apart from the symmetries."""
        return len(self.home.matrix) if self.home else 0

    @property
    def steady(self) -> Linearization | None:
        """The steady state whose eigenvalues count."""
        if self.falls:
            return self.start
        if self.limit.steady or self.departure or (self.limit.orbit and self.verdict != "neutral"):
            return self.limit.steady
        return next((x for x in (self.start, self.centre) if x and not x.grows), None)

    @property
    def growth_rate(self) -> float | None:
        """Of the worst disturbance, in 1/s. None if that is unknown, or if there is none."""
        if self.falls and self.start:
            return float(self.start.eigenvalues[0].real)
        return None if self.departure else self.limit.growth_rate


def study_remainder(model: Model, gain: float | Floats = 1.0, work: float = WORK) -> Study:
    """Study the run from the model's initial state, under the continuous law, in bounded `work`."""
    loop, initial = ClosedLoop(model, gain), np.array(model.initial_state)
    study = Study(model, loop.gains, LimitBehaviour(np.zeros(1), initial[None]))
    loop.work_limit = _OVERRUN * work
    with np.errstate(all="ignore"):
        try:
            _study(study, loop, initial, work)
        except FAILURES as error:
            study.limit.problem = study.limit.problem or str(error)
        except OutOfWorkError:
            study.notes.append("the model is too large to study in full")
    loop.work_limit = loop.work + _OVERRUN * work  # For the portrait.
    return study


def _study(study: Study, loop: ClosedLoop, initial: Array, work: float) -> None:
    if study.model.spec.timed:
        return
    loop.check(initial)
    if study.model.spec.impacts:
        _study_gait(study, loop, work)
        return
    reduced = Reduced(loop, loop.project(initial))
    here = reduced.start
    study.reduced, study.home = reduced, here
    outrun = _start(study, reduced, here, 0.2 * work)
    if study.start and study.start.grows:
        study.falls, study.verdict, work = True, "unstable", 0.5 * work

    study.limit = limit = before = _approach(reduced, here, initial, 0.4 * work)
    if not before.problem:
        study.limit = limit = follow(reduced, _arrival(study, reduced), loop.work + 0.6 * work)
        limit.time = np.append(before.time[:-1], before.time[-1] + limit.time)
        limit.states = np.vstack([before.states[:-1], limit.states])
    if study.summit and falls_from(reduced, study.summit, limit):
        study.start, study.summit = study.summit, None
        study.falls, study.verdict = True, "unstable"
    if study.start and limit.verdict == "stable" and swings_about(study.start, limit):
        study.falls = False  # An oscillator has to leave its equilibrium to reach its orbit.
    if study.falls:
        return
    marginal = limit.steady if limit.verdict == "neutral" and not limit.orbit else None
    if limit.verdict != "unstable" and limit.escapes(here.weights):
        study.verdict, limit.growth_rate = "unstable", None
    elif marginal and _crept_to(reduced, marginal, limit):
        study.notes.append("the run crept on until its force was lost in rounding")
    elif marginal and not _neighbour_is_neutral(reduced, marginal, loop.work + 0.6 * work):
        study.notes.append("no eigenvalue decides, and a disturbed run was not neutral")
    else:
        study.verdict = limit.verdict
    if study.verdict != "unstable":
        _look_back(study, reduced, outrun, loop.work + 0.3 * work)
    if not limit.steady:
        study.centre = limit.centre or centre_of(reduced, limit)


def _study_gait(study: Study, loop: ClosedLoop, work: float) -> None:
    study.gait = gait = find_gait(loop, study.limit, work)
    if gait and (gait.reached or gait.orbit.growth_rate > 0.0):
        study.limit.take(gait.orbit)
        study.verdict = study.limit.verdict


def _look_back(study: Study, reduced: Reduced, outrun: bool, work: float) -> None:
    """Let an unstable motion that the run has left decide, unless the run's end says more."""
    limit = study.limit
    if orbit := limit.passed:
        at_start = limit.passed_at * orbit.growth_rate < 3.0
        if study.verdict != "stable" or (at_start and not is_rim(reduced, orbit, limit)):
            limit.take(orbit)
            study.verdict = limit.verdict
    elif study.verdict != "stable" and not outrun and (found := departure(reduced, work)):
        if found.plain:
            study.verdict, study.departure = "unstable", found
        else:
            study.verdict = "undecided"
            study.notes.append("the run seems to leave an unstable motion: start it nearer to that")


def _start(study: Study, reduced: Reduced, here: Linearization, work: float) -> bool:
    """Find the equilibrium near the initial state, or else an unstable one a little way off.

    Returns whether the approach to the constraint leaves an unstable one before the run can fall.
    """
    if (steady := find_equilibrium(reduced, here)) is None:
        return False
    marginal, initial = (steady.eigenvalues == 0.0).any(), np.array(study.model.initial_state)
    if not steady.grows:  # If it is one of a family, the run will tell which.
        near = not marginal and reduced.is_near(steady, here.state)
    elif is_posture(steady):
        near = starts_near(reduced, steady)
    else:
        near = reduced.is_near(steady, here.state, growing=True)
        if near and marginal:  # The way to the constraint may change its speeds for good.
            early = _approach(reduced, here, initial, work, 1.0 / steady.eigenvalues[0].real)
            if not reduced.is_near(steady, early.states[-1], growing=True):
                return True
    if near:
        study.start = steady
    elif steady.grows and starts_on_slope(reduced, steady):
        study.summit = steady
    return False


def _approach(
    reduced: Reduced, here: Linearization, initial: Array, work: float, duration: float = math.inf
) -> LimitBehaviour:
    """Run under u* until the constraints hold, for at most `duration` seconds and `work` more."""
    loop, limit = reduced.loop, LimitBehaviour(np.zeros(1), initial[None])
    distance = float(np.linalg.norm(here.weights * (initial - here.state)))
    if distance > 1e-10 * here.size and any(loop.gains):
        duration = min(duration, _SETTLED / min(gain for gain in loop.gains if gain))
        scale = (here.size + distance) / here.weights
        limits = Limits(loop.work + work, duration=duration)
        slopes = partial(jacobian, loop.approach)
        implicit = slopes if is_stiff(slopes(initial)) else None
        run = integrate(loop, loop.approach, initial, scale, limits, slopes=implicit)
        limit = LimitBehaviour(run.time, run.values, problem=run.problem)
    limit.states = reduced.symmetries.undo(limit.states, reduced.home)
    return limit


def _arrival(study: Study, reduced: Reduced) -> Array:
    """The end of the approach, put exactly on the constraint."""
    loop, (first, last) = reduced.loop, study.limit.states[[0, -1]]
    state: Array = reduced.symmetries.undo(loop.kick(last)[None], reduced.home)[0]
    weights = reduced.linearize(state).weights
    moved, whole = (np.linalg.norm(weights * x) for x in (state - last, first - reduced.home))
    if moved > 1e-3 * whole + 1e-6 * np.linalg.norm(weights * state):
        study.notes.append(
            f"at these gains the constraints did not hold by t = {study.limit.time[-1]:.3g} s, "
            "so an impulse of the inputs put the run on them"
        )
    return state


def _crept_to(reduced: Reduced, steady: Linearization, limit: LimitBehaviour) -> bool:
    """Whether the run was still on its way to `steady` when no rate so slow could be resolved."""
    distances = np.linalg.norm(steady.offset(limit.states), axis=1)
    away = limit.time[distances > 1e-3 * distances.max()]
    return bool(len(away) and away[-1] * reduced.start.rate * SLOWEST > 1.0)


def _neighbour_is_neutral(reduced: Reduced, steady: Linearization, work: float) -> bool:
    """Whether a run that is disturbed from `steady` stays disturbed, and is neutral itself."""
    direction = steady.generic()
    step = np.abs(steady.moved(direction) - steady.state) / np.maximum(np.abs(steady.state), 1.0)
    length = min(0.05 / step.max(), 0.05 * steady.size or math.inf)
    if steady.size < 1e-6 / step.max():  # At rest, but for what is left of the approach.
        length = 0.05 / step.max()
    for _ in range(12):
        if reduced.is_near(steady, steady.moved(length * direction)):
            break
        length /= 5.0
    limit = follow(reduced, reduced.project(steady.moved(length * direction)), work)
    returned = limit.steady and np.linalg.norm(steady.offset(limit.steady.state)) < 1e-3 * length
    return limit.verdict == "neutral" and not returned
