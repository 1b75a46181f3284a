"""Collect a simulation's samples into a `Trajectory`."""

import math
from typing import NamedTuple

import numpy as np

from vnhc_controller.compiled.model import Model
from vnhc_controller.control.command import Command
from vnhc_controller.control.history import INSTANT
from vnhc_controller.control.references import Guidance
from vnhc_controller.control.settings import Settings
from vnhc_controller.drive.paths.guidance import PathGuidance
from vnhc_controller.drive.velocity_base import takes_velocity
from vnhc_controller.errors import InputError
from vnhc_controller.sim.plant import ModelPlant, Plant
from vnhc_controller.sim.rig import Rig
from vnhc_controller.sim.strikes import Strike
from vnhc_controller.sim.trajectory import Trajectory
from vnhc_controller.vectors import Array, Floats


class Sample(NamedTuple):
    """The command of one cycle, with the references that it was computed for."""

    command: Command
    references: Floats
    reference_rates: Floats


class Recorder:
    """Records the plant's true state, with μ̂ by `model` and the energy by `body`, at `times`.

    With `reactions`, or if the plant has impacts, it records the constraint forces too.
    """

    def __init__(
        self,
        model: Model,
        body: Model,
        settings: Settings,
        guidance: Guidance | None,
        rig: Rig,
        times: Array,
        reactions: bool = False,
    ) -> None:
        self._model, self._settings, self._rig, self._times = model, settings, rig, times
        self._mu, self._energy = model.kernels(settings.gain).mu, body.kernels().energy
        self._references_at, theirs = body.references_at, rig.plant.model.spec.references
        self._shared = guidance is not None and [*model.spec.references] == [*theirs]
        self._guidance = guidance if isinstance(guidance, PathGuidance) else None
        sizes = [*map(len, (rig.plant.state, rig.applied, model.constraints, model.references))]
        self._edges = np.cumsum(sizes)
        self._table = np.empty((len(times), sum(sizes) + 1))  # The energy comes last.
        self._saturated = np.zeros(len(times), bool)
        self._offsets = np.empty(len(times) if self._guidance else 0)
        self._rows = 0
        self._strikes: list[Strike] = []
        self._log = rig.plant.strikes if isinstance(rig.plant, ModelPlant) else None
        self._reaction, self._reactions = body.kernels().reactions, None
        if reactions or self._log:
            self._reactions = np.empty((len(times), len(_reaction_names(rig.plant))))

    def add(self, sample: Sample) -> None:
        """Add a row for the plant's present state."""
        plant = self._rig.plant
        x, (command, r, w) = plant.state, sample
        if self._shared:  # The plant's forces may depend on the references too.
            plant.references = r
        energy = self._energy(x, self._references_at(self._rig.time, r if self._shared else None))
        self._table[self._rows] = (*x, *self._rig.applied, *self._mu(x, r, w), *r, energy)
        self._saturated[self._rows] = command.saturated
        if self._reactions is not None:
            forces = self._rig.applied, self._rig.push()
            self._reactions[self._rows] = self._reaction(x, *forces, plant.references)
        while self._log and self._log.new:
            self._strikes.append(self._log.new.popleft())
        if self._guidance:
            self._offsets[self._rows] = self._cross_track(self._guidance, x)
        self._rows += 1

    def trajectory(self) -> Trajectory:
        """What has been recorded."""
        model, settings, plant = self._model, self._settings, self._rig.plant.model
        state, effort, mu, references, energy = np.hsplit(self._table[: self._rows], self._edges)
        path = self._guidance.path if self._guidance else None
        delay = self._rig.imperfections.delay
        switch = delay % (1.0 / settings.rate)
        return Trajectory(
            model=model,
            plant=plant,
            time=self._times[: self._rows],
            state=state,
            effort=effort,
            mu=mu,
            energy=energy[:, 0],
            references=references,
            saturated=self._saturated[: self._rows],
            gain=settings.gains_of(model.constraints),
            effort_limit=settings.limits_of(plant.inputs),
            start=delay,
            held=settings.law != "continuous",
            switch=switch if switch > INSTANT else math.inf,
            forces=not takes_velocity(plant),
            path=path,
            cross_track=self._offsets[: self._rows] if path else None,
            reactions=None if self._reactions is None else self._reactions[: self._rows],
            strikes=tuple(self._strikes) if self._log else None,
        )

    def _cross_track(self, guidance: PathGuidance, state: Floats) -> float:
        x, y, _ = self._model.pose
        return guidance.offset(state[x], state[y])


def _reaction_names(plant: Plant) -> list[str]:
    """The columns of the reactions. Raises `InputError` if `plant` cannot give them."""
    model = plant.model
    if takes_velocity(model) or not isinstance(plant, ModelPlant):
        raise InputError("reactions need a plant that is a model, with forces as its inputs")
    names = [f"reaction_{name}" for name in model.spec.physical_constraints]
    for name in set(names) & {*model.coordinates, *model.velocities, *model.inputs}:
        raise InputError(f"'{name}' would name two columns of the CSV: rename it")
    return names
