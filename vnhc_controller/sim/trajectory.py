"""The record of a run, simulated or read from a bag."""

from __future__ import annotations

import csv
import os
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from vnhc_controller.compiled.model import Model
from vnhc_controller.guidance.path import Path

Array = NDArray[Any]


@dataclass(frozen=True, eq=False)
class Trajectory:
    """Arrays with one row per sample.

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
        path: The path that was followed, if any, and `cross_track` the distance to its left.
    """

    model: Model
    plant: Model
    time: Array
    state: Array
    effort: Array | None
    mu: Array
    energy: Array
    references: Array
    saturated: Array | None
    gain: tuple[float, ...]
    effort_limit: tuple[float, ...] = ()
    start: float = 0.0
    held: bool = True
    path: Path | None = None
    cross_track: Array | None = None

    def columns(self) -> dict[str, Array]:
        """The columns of the CSV, by name."""
        model = self.model
        columns = {"t": self.time}
        columns.update(zip(model.coordinates + model.velocities, self.state.T))
        if self.effort is not None:
            columns.update(zip(model.inputs, self.effort.T))
        columns.update(zip((f"mu_{name}" for name in model.constraints), self.mu.T))
        return columns | {"energy": self.energy}

    def write_csv(self, file: str | os.PathLike[str]) -> None:
        """Write a header and one row per sample, at full precision."""
        columns = self.columns()
        with open(file, "w", encoding="utf-8", newline="") as output:
            writer = csv.writer(output, lineterminator="\n")
            writer.writerow(columns)
            for first in range(0, len(self.time), 1024):
                block = [column[first : first + 1024].tolist() for column in columns.values()]
                writer.writerows(zip(*block))
