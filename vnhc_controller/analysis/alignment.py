"""Put the streams of a recording on the rows of one `Trajectory`."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from vnhc_controller.analysis import derived
from vnhc_controller.analysis.status import Status
from vnhc_controller.analysis.streams import (
    SAME_CLOCK,
    Stream,
    TimeAxis,
    held,
    in_order,
    interpolated,
)
from vnhc_controller.compiled.model import Model
from vnhc_controller.control.settings import Settings
from vnhc_controller.control.velocity_base import velocity_base
from vnhc_controller.errors import InputError
from vnhc_controller.guidance.path import Path
from vnhc_controller.options import one_each
from vnhc_controller.sim.trajectory import Array, Trajectory

_COMMANDS = ("effort_commands", "cmd_wrench", "cmd_vel")


@dataclass
class Received:
    """The numbers by kind of message, and the latest path with the time that it replaced one."""

    streams: dict[str, Stream]
    status: Status
    path: list[tuple[float, float]] = field(default_factory=list)
    path_since: float = -math.inf


def align(model: Model, received: Received, given: Settings) -> Trajectory:
    """The run. `given` has a gain and a limit that overrule the diagnostics, or () for either."""
    rows, status = _Rows(model, received.streams), received.status
    time, state, notes = rows.time, rows.state, rows.notes
    driven = velocity_base(model, 0.1) if rows.kind == "cmd_vel" else model
    gain = given.gain or status.numbers("gain", rows.began, len(model.constraints))
    if not gain and model.constraints:
        notes.append("the recording does not give the gain, so 1 is assumed")
    gain = one_each("gain", gain or 1.0, model.constraints)
    limit = given.effort_limit or status.numbers("effort_limit", rows.began, len(model.inputs))
    forces = driven is model
    limit = one_each("effort_limit", limit, model.inputs) if limit and forces else ()

    references = rows.sampled("references")
    mu_hat, guided = rows.sampled("mu_hat", SAME_CLOCK), references is not None
    if references is None:
        nominal = list(model.references.values())
        references = np.broadcast_to(nominal, (len(time), len(nominal)))
    mu = derived.mu(model, gain, time, state, references)
    if mu_hat is not None:
        unsure = model.references and not guided and not {*model.references} & {*model.overrides}
        notes.extend(derived.reconcile(model, mu, mu_hat, bool(unsure)))

    effort = rows.commands()
    if effort is not None and rows.kind == "cmd_wrench":
        effort = derived.effort(model, effort, state, references)
    saturated: Array | None = None
    if limit and effort is not None:
        saturated = np.fmax.reduce(np.abs(effort) / limit, axis=1) >= 1.0 - 1e-6
    elif status.saturated:
        saturated = held(time, *rows.timed(status.saturated), 0.0)[:, 0] > 0.0

    path, tracking = rows.path(received.path), rows.sampled("tracking", SAME_CLOCK)
    cross_track = None if tracking is None else tracking[:, 0].copy()
    if path and cross_track is None:
        since = rows.axis.at(np.array([max(received.path_since, -1e9)]))[0] - rows.zero
        cross_track = derived.cross_track(model, path, state, int(np.searchsorted(time, since)))
    return Trajectory(
        model=driven,
        plant=model,
        time=time,
        state=state,
        effort=effort,
        mu=mu,
        energy=derived.energy(model, state, references),
        references=references,
        saturated=saturated,
        gain=gain,
        effort_limit=limit,
        start=rows.start,
        stop=rows.stop,
        path=path,
        cross_track=cross_track,
        forces=forces,
        cycles=rows.cycles(),
        rate=(status.numbers("rate", rows.began, 1) or (math.nan,))[0],
        notes=(*notes, *status.notes(rows.axis, rows.zero)),
    )


class _Rows:
    """One row for each state message from the first command on, which is at `zero` on `axis`."""

    def __init__(self, model: Model, streams: dict[str, Stream]) -> None:
        self._model, self._streams = model, streams
        self.notes: list[str] = []
        self.kind = next((kind for kind in _COMMANDS if streams[kind]), "")
        arrivals, table = (streams["odom"] or streams["joint_states"]).read()
        self.axis = TimeAxis(arrivals, table[:, 0], streams["clock"])
        if not self.axis.stamped and len(arrivals) > 1:
            self.notes.append("the stamps are missing or jump, so times are those of arrival")
        times = self.axis.of(arrivals, table[:, 0])
        kept = in_order(times)
        if first := streams[self.kind or "mu_hat"]:
            self.began = float(first.read()[0][0])
            kept = kept[np.abs(times[kept] - self.axis.at(np.array([self.began]))).argmin() :]
        else:
            kept = kept[_frozen(table[:, 1:], kept) :]
            self.began = float(arrivals[kept[0]])
        self.zero = float(times[kept[0]])
        self.time, self.state = times[kept] - self.zero, table[kept, 1:]
        self._complete_state()
        self.start, self.stop = self._driven_span()

    def timed(self, stream: Stream) -> tuple[Array, Array]:
        arrivals, values = stream.read()
        return self.axis.at(arrivals) - self.zero, values

    def sampled(self, kind: str, reach: float = math.inf) -> Array | None:
        stream = self._streams[kind]
        return interpolated(self.time, *self.timed(stream), reach) if stream else None

    def commands(self) -> Array | None:
        """A command comes just after its state, so a row has the one in force half a row later."""
        if not self.kind:
            return None
        steps = np.diff(self.time)
        middles = self.time + 0.5 * np.append(steps, steps[-1] if len(steps) else math.inf)
        times, values = self.timed(self._streams[self.kind])
        return held(middles, np.append(min(times[0], 0.0), times[1:]), values)

    def cycles(self) -> Array | None:
        stream = self._streams["mu_hat"] or self._streams.get(self.kind)
        return self.timed(stream)[0] if stream else None

    def path(self, points: list[tuple[float, float]]) -> Path | None:
        try:
            return Path(points) if points and self._model.pose else None
        except InputError as error:
            self.notes.append(f"the path is left out: {error}")
            return None

    def _complete_state(self) -> None:
        """Take from the joints what odometry does not give."""
        missing, joints = np.isnan(self.state[-1]), self._streams["joint_states"]
        if missing.any() and joints and self._streams["odom"]:
            arrivals, table = joints.read()
            times = self.axis.of(arrivals, table[:, 0]) - self.zero
            values = table[:, 1:][:, missing]
            self.state[:, missing] = interpolated(self.time, times, values, SAME_CLOCK)
        columns = zip(self._model.coordinates, self.state.T)
        if names := ", ".join(name for name, column in columns if np.isnan(column).all()):
            self.notes.append(f"the recording lacks {names}, so what depends on that is left out")

    def _driven_span(self) -> tuple[float, float]:
        """From the first to the last command that is not zero: a watchdog sends the others."""
        effort = self.commands()
        if effort is None or not len(driving := np.flatnonzero(effort.any(axis=1))):
            return 0.0, math.inf
        last = self.timed(self._streams[self.kind])[0][-1]
        return float(self.time[driving[0]]), min(float(self.time[driving[-1]]), last + SAME_CLOCK)


def _frozen(states: Array, rows: Array) -> int:
    """How many times a waiting plant repeated its initial state, which has speed but stays put."""
    first = states[rows[0]]
    if not np.nan_to_num(first[len(first) // 2 :]).any():
        return 0
    moved = (i for i, row in enumerate(rows) if not np.array_equal(states[row], first, True))
    return next(moved, 1) - 1
