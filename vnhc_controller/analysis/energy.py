"""Where the energy goes: dE/dt = Σ uₐ·⟨fᵃ, v⟩ + ⟨F⁰, v⟩ - ∂L/∂t. docs/theory.md has more."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import chain, groupby
from typing import Literal

import numpy as np

from vnhc_controller.analysis.decay import TAIL, finite
from vnhc_controller.errors import MATH_ERRORS
from vnhc_controller.modelfile.spec import TIME
from vnhc_controller.sim.strikes import Strike
from vnhc_controller.sim.trajectory import Trajectory
from vnhc_controller.vectors import Array, Floats

Outcome = Literal["settles", "swings", "rising", "falling", "too short"]
_BLOCK = 1024


@dataclass(frozen=True)
class EnergyBalance:
    """All in joules. The work is NaN where the efforts are unknown.

    Attributes:
        initial: The energy at the first sample, and `final` at the last.
        outcome: What the energy does at the end of the run.
        band: Its least and greatest value over the second half of the run.
        input_work: The work of the inputs, and `external_work` that of the external force.
        impact_loss: What the impacts took.
    """

    initial: float
    final: float
    outcome: Outcome
    band: tuple[float, float]
    input_work: float
    external_work: float
    impact_loss: float = 0.0

    @property
    def unexplained(self) -> float:
        """The change that the work leaves over: a push, a wrong model, or coarse sampling."""
        return self.final - self.initial - self.input_work - self.external_work + self.impact_loss


def energy_balance(trajectory: Trajectory) -> EnergyBalance | None:
    """The balance of a run, or None if its energy is unknown."""
    known = finite(trajectory.energy)
    energy, time = trajectory.energy[known], trajectory.time[known]
    if not len(energy):
        return None
    start, stop = np.searchsorted(trajectory.time, (time[0], time[-1])).tolist()
    inputs = external = 0.0
    for row in range(start, stop + 1, _BLOCK):
        done = work(trajectory, slice(row, min(row + _BLOCK, stop) + 1))
        by_inputs, by_force = (math.nan, math.nan) if done is None else done[-1].tolist()
        inputs, external = inputs + by_inputs, external + by_force
    half = energy[len(energy) // 2 :]
    band = float(half.min()), float(half.max())
    first, last = float(energy[0]), float(energy[-1])
    lost = math.fsum(strike.loss for strike in trajectory.strikes or ())
    return EnergyBalance(first, last, _outcome(energy), band, inputs, external, lost)


def impact_losses(trajectory: Trajectory) -> Array:
    """The energy that impacts have taken up to each row, in joules."""
    lost = np.zeros(len(trajectory.time))
    for strike in trajectory.strikes or ():
        lost[_row_after(trajectory.time, strike)] += strike.loss
    return np.cumsum(lost)


def work(trajectory: Trajectory, rows: slice = slice(None)) -> Array | None:
    """The work done up to each of `rows`, in two columns: by the inputs and the external force."""
    effort, plant = trajectory.effort, trajectory.plant
    if not trajectory.forces or (effort is None and plant.inputs):
        return None
    power = plant.kernels().power

    def flat(state: Floats, references: Floats) -> Floats:
        each, external = power(state, references)
        return (*each, external)

    powers = by_row(
        flat, len(plant.inputs) + 1, trajectory.state[rows], _references(trajectory, rows)
    )
    done, steps = np.zeros((len(powers), 2)), np.diff(trajectory.time[rows])
    with np.errstate(all="ignore"):  # A run that blew up still gets its summary.
        late = np.maximum(1.0 - trajectory.switch / steps, 0.0)  # The next effort's share.
        for u, each in zip(() if effort is None else effort[rows].T, powers.T):
            # What the change of effort adds to the rule, which takes the power as linear in time.
            share = late * (2.0 * each[1:] - late * np.diff(each)) if trajectory.held else each[1:]
            done[1:, 0] += u[:-1] * (each[:-1] + each[1:]) + np.diff(u) * share
            done[1:, 0] -= 2.0 * trajectory.lag / steps * np.diff(u) * each[1:]
        done[1:, 1] = powers[:-1, -1] + powers[1:, -1]
        done[1:] *= 0.5 * steps[:, None]
        _split_at_strikes(trajectory, rows, powers, done)
        return np.cumsum(done, axis=0, out=done)


def _split_at_strikes(trajectory: Trajectory, rows: slice, powers: Array, done: Array) -> None:
    """Put right the work `done` in each interval with an impact, across which the power jumps."""
    if not trajectory.strikes or trajectory.effort is None:
        return
    time, effort = trajectory.time[rows], trajectory.effort[rows]
    power = trajectory.plant.kernels().power
    inside = [strike for strike in trajectory.strikes if time[0] < strike.time <= time[-1]]
    for row, strikes in groupby(inside, lambda strike: _row_after(time, strike)):
        last = row - 1 if trajectory.held and math.isinf(trajectory.switch) else row
        points = [(time[row - 1], effort[row - 1] @ powers[row - 1, :-1], powers[row - 1, -1])]
        for strike in strikes:
            for side in (strike.before, strike.after):
                each, external = power(side.state, strike.references)
                points.append((strike.time, np.dot(side.effort, each), external))
        points.append((time[row], effort[last] @ powers[row, :-1], powers[row, -1]))
        table = np.array(points)
        done[row] = 0.5 * np.diff(table[:, 0]) @ (table[1:, 1:] + table[:-1, 1:])


def _row_after(time: Array, strike: Strike) -> int:
    return min(int(np.searchsorted(time, strike.time)), len(time) - 1)


def caveats(trajectory: Trajectory) -> Iterator[str]:
    """Notes on what else changes the energy of this plant."""
    plant, rows = trajectory.plant, slice(0, None, max(len(trajectory.time) // 16, 1))
    if plant.spec.timed and TIME in plant.spec.lagrangian.variables:
        yield "the Lagrangian depends on t, so the work of the external force includes -dL/dt"
    if plant.spec.impacts and trajectory.strikes is None:
        yield "impacts are not located in a recording, so their losses are among the unexplained"
    physical, names = plant.kernels().physical, plant.spec.physical_constraints
    at_rest = trajectory.state[rows].copy()
    at_rest[:, len(plant.coordinates) :] = 0.0
    values = by_row(
        lambda x, r: physical(x, r)[1], len(names), at_rest, _references(trajectory, rows)
    )
    for name, column in zip(names, values.T):
        if np.nan_to_num(column).any():
            yield f"the physical constraint '{name}' moves, so its work is among the unexplained"


def _references(trajectory: Trajectory, rows: slice) -> Array:
    """The plant's references at `rows`. They are the run's if they have the same names."""
    model, plant, given = trajectory.model, trajectory.plant, trajectory.references[rows]
    own = list(plant.spec.references)
    if own == list(model.spec.references):
        table = given[:, : len(own)]
    else:
        table = np.broadcast_to([plant.references[name] for name in own], (len(given), len(own)))
    if plant.spec.timed:
        return np.column_stack([table, given[:, -1] if model.spec.timed else trajectory.time[rows]])
    return table


def by_row(function: Callable[..., Floats], width: int, *tables: Array) -> Array:
    """Call generated code on each row of `tables`. A row outside the model's domain gives NaN."""

    def rows() -> Iterator[Floats]:
        for first in range(0, len(tables[0]), _BLOCK):
            for arguments in zip(*(table[first : first + _BLOCK].tolist() for table in tables)):
                try:
                    yield function(*arguments)
                except MATH_ERRORS:
                    yield (math.nan,) * width

    count = len(tables[0])
    return np.fromiter(chain.from_iterable(rows()), float, count * width).reshape(count, width)


def _outcome(energy: Array) -> Outcome:
    if len(energy) < 10:
        return "too short"
    tail, half = energy[-round(TAIL * len(energy)) :], energy[len(energy) // 2 :]
    whole, size = float(np.ptp(energy)), abs(float(energy[-1]))
    # The level of a potential is arbitrary, so a small share of the final value is not enough.
    if np.ptp(tail) <= max(0.01 * min(whole, size), 1e-4 * whole, 1e-7 * size):
        return "settles"
    change = half[-1] - half[0]
    onward = np.sign(change) * half
    # A swing, too, may run from a crest to a trough, but it turns back on the way.
    setback = np.max(np.maximum.accumulate(onward) - onward)
    if abs(change) < 0.95 * np.ptp(half) or setback > 0.5 * abs(change):
        return "swings"
    return "rising" if change > 0.0 else "falling"
