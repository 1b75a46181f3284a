"""The offline closed loop."""

import logging
import math
from collections import Counter
from collections.abc import Callable, Iterator

import numpy as np

from vnhc_controller.compiled.model import Model
from vnhc_controller.control.command import Command, Fault
from vnhc_controller.control.controller import Controller
from vnhc_controller.control.history import INSTANT
from vnhc_controller.control.references import Guidance
from vnhc_controller.control.settings import Settings
from vnhc_controller.drive.velocity_base import takes_velocity
from vnhc_controller.errors import MATH_ERRORS, InputError, RunError
from vnhc_controller.options import to_number
from vnhc_controller.sim.continuous import ContinuousLoop
from vnhc_controller.sim.plant import ModelPlant, Plant
from vnhc_controller.sim.recorder import Recorder, Sample
from vnhc_controller.sim.rig import Imperfections, Rig
from vnhc_controller.sim.trajectory import Trajectory
from vnhc_controller.vectors import Array, Floats

MAX_SAMPLES = 50_000_000
_PASSING = Fault.STALE_STATE, Fault.INVALID_STATE, Fault.STALLED  # These end by themselves.
_LOGGER = logging.getLogger(__name__)


class SimulationError(RunError):
    """A simulation stopped early. `trajectory` holds it up to there."""

    def __init__(self, message: str, trajectory: Trajectory) -> None:
        super().__init__(message)
        self.trajectory = trajectory


def simulate(
    system: Model | Controller,
    duration: float,
    settings: Settings | None = None,
    *,
    guidance: Guidance | None = None,
    plant: Model | Plant | None = None,
    imperfections: Imperfections | None = None,
    state_rate: float | None = None,
    progress: Callable[[float], object] | None = None,
    reactions: bool = False,
) -> Trajectory:
    """Close the loop for `duration` seconds, from the plant's initial state.

    Args:
        system: A model, to be controlled with `settings` and `guidance`, or a ready controller.
        duration: In seconds. There is a sample at 0 and one at `duration`.
        settings: The controller's tuning.
        guidance: A source of references other than the model's own.
        plant: What is controlled, if it is not the controller's own model.
        imperfections: The plant's. By default it has the controller's `delay` and no other.
        state_rate: Measurements per second. By default there is one at each sample.
        progress: Called now and then with the time reached.
        reactions: Whether to record the constraint forces. With impacts, they always are.

    Raises:
        SimulationError: On a singular C, a runaway, a fall, Zeno behaviour, or a plant that
            cannot be integrated.
    """
    if isinstance(system, Controller):
        if settings or guidance:
            raise InputError("a ready controller has its own settings and guidance")
        model, settings, guidance = system.model, system.settings, system.guidance
    else:
        model, settings = system, settings or Settings()
        if settings.law != "continuous":
            system = Controller(model, settings, guidance)
    times = _sample_times(to_number("duration", duration), settings.rate)
    driven = system.driven if isinstance(system, Controller) else model
    plant = plant or driven
    flaws = imperfections or Imperfections(delay=settings.delay)
    rig = Rig(ModelPlant(plant) if isinstance(plant, Model) else plant, flaws)
    _check_match(driven, rig.plant.model)
    loop: _SampledLoop | ContinuousLoop
    if isinstance(system, Controller):
        loop = _SampledLoop(system, rig, state_rate)
    else:
        if state_rate is not None:
            raise InputError("law 'continuous' has no samples, so it takes no state rate")
        loop = ContinuousLoop(model, settings, guidance, rig)

    body = model if takes_velocity(driven) else rig.plant.model  # A lag has no mass of its own.
    recorder = Recorder(driven, body, settings, guidance, rig, times, reactions)
    counts: Counter[str] = Counter()
    details: dict[str, str] = {}
    try:
        for row in range(len(times)):
            if row:
                loop.run_until(times.item(row))
            recorder.add(sample := loop.sample())
            command = sample.command
            if command.fault and command.fault not in _PASSING:
                raise RunError(f"{command.fault.value}: {command.reason}")
            for kind, _, detail in (remark.partition(": ") for remark in _remarks(command)):
                counts[kind] += 1
                details.setdefault(kind, detail and f": {detail}")
            if progress and row % 256 == 0:
                progress(rig.time)
    except (RunError, *MATH_ERRORS) as error:
        message = f"the run stopped at t = {rig.time:.6g} s: {error}"
        raise SimulationError(message, recorder.trajectory()) from None
    for kind, count in counts.items():
        _LOGGER.warning("warning: in %d of %d samples %s%s", count, len(times), kind, details[kind])
    return recorder.trajectory()


def _remarks(command: Command) -> Iterator[str]:
    """What a run's warnings should say of `command`, each as "kind: detail"."""
    if not command.converged:
        yield "the sampled law did not converge, so u* was held: raise the rate"
    if command.fault is Fault.STALE_STATE:
        yield "the state was stale, so the command was zero"
    elif command.fault:
        yield f"{command.fault.value}: {command.reason}"
    yield from command.warnings


def _sample_times(duration: float, rate: float) -> Array:
    if not 0.0 < duration * rate < MAX_SAMPLES:
        raise InputError(f"duration must be > 0 and give fewer than {MAX_SAMPLES:,} samples")
    times = np.arange(max(math.ceil(duration * rate - 1e-6), 1) + 1, dtype=float)
    times /= rate
    times[-1] = duration
    return times


def _check_match(model: Model, plant: Model) -> None:
    if takes_velocity(model) != takes_velocity(plant):
        raise InputError(
            "velocity commands and a plant with a base lag go together, as do efforts and a plant "
            "without one"
        )
    for kind in ("coordinates", "inputs"):
        ours, theirs = getattr(model, kind), getattr(plant, kind)
        renamed = kind == "inputs" and len(ours) == len(theirs) and not set(ours) & set(theirs)
        if ours != theirs and not renamed:
            raise InputError(
                f"the plant {plant.name} has the {kind} {', '.join(theirs)}, "
                f"and the controller needs {', '.join(ours)}"
            )


class _SampledLoop:
    def __init__(self, controller: Controller, rig: Rig, state_rate: float | None) -> None:
        self._controller, self._rig = controller, rig
        rate = controller.settings.rate if state_rate is None else state_rate
        self._rate = to_number("state_rate", rate)
        if not 0.0 < self._rate <= 1e5:
            raise InputError(f"state_rate must be > 0 and <= 100000, not {state_rate}")
        self._count, self._stamp = 0, -math.inf
        self._latest: Floats = rig.plant.state
        controller.reset()
        controller.start_clock(0.0)  # With the plant's, even if the first state is dropped.
        self.run_until(0.0)

    def sample(self) -> Sample:
        command = self._controller.step(self._rig.time, self._latest, self._stamp)
        self._rig.send(command.effort)
        return Sample(command, *self._controller.references_at(self._rig.time))

    def run_until(self, time: float) -> None:
        while (due := self._count / self._rate) <= time + INSTANT:
            self._rig.run_until(due)
            self._count += 1
            if (state := self._rig.measure()) is not None:
                self._latest, self._stamp = state, self._rig.time
        self._rig.run_until(time)
