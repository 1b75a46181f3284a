"""The record of a run, simulated or read from a bag."""

import csv
import math
import os
from dataclasses import dataclass

import numpy as np

from vnhc_controller.compiled.model import Model
from vnhc_controller.drive.paths.path import Path
from vnhc_controller.sim.strikes import Strike
from vnhc_controller.vectors import Array, Mask


@dataclass(frozen=True, eq=False)
class Trajectory:
    """Arrays with one row per sample. What a bag does not hold is NaN.

    Attributes:
        model: The controller's model, which names the columns and defines μ̂.
        plant: The plant's model, which defines the energy.
        time: Seconds from the start.
        state: The coordinates, then their velocities.
        effort: The inputs as applied from each row's time on. None if a bag lacks them.
        mu: μ̂ of each virtual constraint.
        energy: Kinetic plus potential energy, in joules.
        references: The value of each reference.
        saturated: Whether a limit changed the command. None if that is unknown.
        gain: The decay rate asked of each constraint; NaN for one that is left free.
        effort_limit: The bound on each input, or () if there is none.
        start: When the first command took effect, and so when the decay began.
        held: Whether each effort was held until the next row, and not changed continuously.
        switch: The seconds after a row at which a held effort gives way to that of the next row,
            if a delay makes that sooner than the row itself.
        path: The path that was followed, if any, and `cross_track` the distance to its left.
        stop: The end of what is judged, if a recording goes on after the last command.
        forces: Whether `effort` holds the plant's inputs, and not velocity commands.
        cycles: The time of each cycle of a recorded controller, and `rate` the Hz asked of it.
        notes: What a reader should know about a recording, such as faults and missing data.
        lag: The seconds after its row at which a recorded effort is taken to act, for the work.
        assumed_references: Whether μ̂ is against the model's references, for want of recorded ones.
        reactions: The multiplier of each of the plant's physical constraints, if it was recorded.
        strikes: The impacts, if the plant has any and was simulated.
    """

    model: Model
    plant: Model
    time: Array
    state: Array
    effort: Array | None
    mu: Array
    energy: Array
    references: Array
    saturated: Mask | None
    gain: tuple[float, ...]
    effort_limit: tuple[float, ...] = ()
    start: float = 0.0
    held: bool = True
    switch: float = math.inf
    path: Path | None = None
    cross_track: Array | None = None
    stop: float = math.inf
    forces: bool = True
    cycles: Array | None = None
    rate: float = math.nan
    notes: tuple[str, ...] = ()
    lag: float = 0.0
    assumed_references: bool = False
    reactions: Array | None = None
    strikes: tuple[Strike, ...] | None = None

    def controlled(self) -> slice:
        """The rows from `start` to `stop`, or the last row if the run ended before `start`."""
        first = min(int(np.searchsorted(self.time, self.start - 1e-9)), len(self.time) - 1)
        return slice(first, max(int(np.searchsorted(self.time, self.stop + 1e-9)), first + 1))

    def columns(self) -> dict[str, Array]:
        """The columns of the CSV, by name. One that is unknown throughout is left out."""
        model = self.model
        columns = {"t": self.time}
        columns.update(zip(model.coordinates + model.velocities, self.state.T))
        if self.effort is not None:
            columns.update(zip(model.inputs, self.effort.T))
        columns.update(zip((f"mu_{name}" for name in model.constraints), self.mu.T))
        columns["energy"] = self.energy
        if self.reactions is not None:
            names = (f"reaction_{name}" for name in self.plant.spec.physical_constraints)
            columns.update(zip(names, self.reactions.T))
        return {k: v for k, v in columns.items() if not (len(v) and np.isnan(v).all())}

    def write_csv(self, file: str | os.PathLike[str]) -> None:
        """Write a header and one row per sample, at full precision."""
        columns = self.columns()
        with open(file, "w", encoding="utf-8", newline="") as output:
            writer = csv.writer(output, lineterminator="\n")
            writer.writerow(columns)
            for first in range(0, len(self.time), 1024):
                block = [column[first : first + 1024].tolist() for column in columns.values()]
                writer.writerows(zip(*block))
