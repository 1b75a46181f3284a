"""Put the streams of a recording on the rows of one `Trajectory`."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from vnhc_controller.analysis import derived
from vnhc_controller.analysis.rows import Rows
from vnhc_controller.analysis.status import Status
from vnhc_controller.analysis.streams import SAME_CLOCK, Stream, held
from vnhc_controller.compiled.model import Model
from vnhc_controller.control.settings import Settings
from vnhc_controller.control.velocity_base import velocity_base
from vnhc_controller.options import one_each
from vnhc_controller.sim.trajectory import Array, Trajectory


@dataclass
class Received:
    """The numbers by kind of message, and the latest path with the time that it replaced one."""

    streams: dict[str, Stream]
    status: Status
    path: list[tuple[float, float]] = field(default_factory=list)
    path_since: float = -math.inf


def align(model: Model, received: Received, given: Settings) -> Trajectory:
    """The run. `given` has a gain and a limit that overrule the diagnostics, or () for either."""
    rows, status = Rows(model, received.streams), received.status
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
        del mu_hat

    effort = rows.commands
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
