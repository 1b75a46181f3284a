"""The few numbers that say whether a run held its constraints."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from vnhc_controller.analysis.contact import Contact, contact
from vnhc_controller.analysis.decay import finite, fit_decay, rms
from vnhc_controller.analysis.energy import EnergyBalance, caveats, energy_balance
from vnhc_controller.analysis.extents import Extent, extent, holonomic_errors, outside_pose
from vnhc_controller.errors import InputError
from vnhc_controller.sim.trajectory import Trajectory
from vnhc_controller.vectors import Array, Mask, Vector

_RESOLVED = 0.2  # Gain times period. The trapezoidal rule is then off by about 1%.


@dataclass(frozen=True)
class LoopTiming:
    """The mean `rate` and the rate `asked` (NaN if unknown) in Hz, and periods in seconds."""

    rate: float
    asked: float
    median: float
    p99: float
    longest: float


@dataclass(frozen=True)
class Summary:
    """What docs/reports.md describes. A number that the run does not give is NaN.

    Attributes:
        gain: One value for each of `constraints`, as are the next four.
        decay_rate: The rate fitted to μ̂ above its floor, in 1/s.
        floor: The RMS of μ̂ over the last fifth of the run. NaN if it has not levelled off.
        peak_effort: The largest size of each of `inputs`, which is empty if they are unknown.
        saturated_time: The seconds during which a limit changed the command.
        cross_track: The RMS and the largest distance from the path, in metres.
        coordinates: The first, last, least and greatest value of each coordinate outside the pose.
        holonomic: The same for the h of each constraint of relative degree two.
        contact: The impacts and the forces on the foot, if the plant has impacts.
    """

    model: str
    duration: float
    samples: int
    constraints: tuple[str, ...]
    gain: Vector
    decay_rate: Vector
    initial_mu: Vector
    final_mu: Vector
    floor: Vector
    inputs: tuple[str, ...]
    peak_effort: Vector
    effort_limit: Vector
    saturated_time: float
    energy: EnergyBalance | None
    cross_track: tuple[float, float] | None
    timing: LoopTiming | None
    units: Mapping[str, str]
    notes: tuple[str, ...]
    coordinates: Mapping[str, Extent] = field(default_factory=dict)
    holonomic: Mapping[str, Extent] = field(default_factory=dict)
    contact: Contact | None = None

    def __str__(self) -> str:
        rows = list(self._rows())
        width = max((len(label) for label, _ in rows), default=0)
        title = f"{self.model}: {self.duration:.6g} s, {self.samples} sample"
        lines = (f"  {label:<{width}}  {text}" for label, text in rows)
        return "\n".join([title + "s" * (self.samples != 1), *lines])

    def _rows(self) -> Iterator[tuple[str, str]]:
        for i, name in enumerate(self.constraints):
            yield f"mu_{name}", self._constraint(i, name)
            if name in self.holonomic:
                yield f"h_{name}", _span(self.holonomic[name], "")
        for name, reach in self.coordinates.items():
            yield name, _span(reach, self.units.get(name, ""))
        for i, name in enumerate(self.inputs):
            limit = f" (limit {self.effort_limit[i]:g})" if self.effort_limit else ""
            yield name, f"peak effort {self._amount(self.peak_effort[i], name)}{limit}"
        if self.saturated_time > 0.0 or (self.effort_limit and self.saturated_time == 0.0):
            share = self.saturated_time / self.duration if self.duration else 0.0
            yield "saturation", f"{self.saturated_time:.3g} s, {share:.1%} of the run"
        if self.contact:
            yield from self.contact.rows()
        if self.energy:
            yield from _energy_rows(self.energy)
        if self.cross_track:
            yield "cross-track", "{:.3g} m RMS, {:.3g} m at most".format(*self.cross_track)
        if loop := self.timing:
            asked = "" if math.isnan(loop.asked) else f" of {loop.asked:g} asked"
            periods = f"median {1e3 * loop.median:.2f} ms, p99 {1e3 * loop.p99:.2f} ms"
            longest = f"longest {1e3 * loop.longest:.2f} ms"
            yield "loop timing", f"{loop.rate:.1f} Hz{asked}; period {periods}, {longest}"
        for note in self.notes:
            yield "note", note

    def _constraint(self, i: int, name: str) -> str:
        gain, rate, floor = self.gain[i], self.decay_rate[i], self.floor[i]
        if math.isnan(self.final_mu[i]):
            return "unknown"
        change = f"from {self.initial_mu[i]:.4g} to final {self._amount(self.final_mu[i], name)}"
        if math.isnan(gain):
            return f"left free, {change}"
        fit = (
            "no decay rate to fit"
            if math.isnan(rate)
            else f"decay rate {round(rate, 4) + 0.0:.4f} 1/s"
        )
        level = "no floor reached" if math.isnan(floor) else f"floor {floor:.2g}"
        return f"{fit} (gain {gain:g}), {change}, {level}"

    def _amount(self, value: float, name: str) -> str:
        return f"{value:.4g} {self.units.get(name, '')}".rstrip()


def summarize(trajectory: Trajectory) -> Summary:
    """Summarise a simulated or recorded run."""
    time, model, effort = trajectory.time, trajectory.model, trajectory.effort
    if not len(time):
        raise InputError("the trajectory has no samples")
    rows = trajectory.controlled()
    mu = trajectory.mu[rows]
    fits = [fit_decay(time[rows], column) for column in mu.T]
    if trajectory.assumed_references:  # A μ̂ that does not stay down was never asked to fall.
        fits = [
            fit if abs(last) < 0.5 * abs(first) else fit._replace(rate=math.nan)
            for fit, first, last in zip(fits, mu[0], mu[-1])
        ]
    saturated, offsets = trajectory.saturated, trajectory.cross_track
    offsets = np.empty(0) if offsets is None else offsets[finite(offsets)]
    return Summary(
        model=model.name,
        duration=float(time[-1] - time[0]),
        samples=len(time),
        constraints=model.constraints,
        gain=trajectory.gain,
        decay_rate=tuple(fit.rate for fit in fits),
        initial_mu=tuple(mu[0].tolist()),
        final_mu=tuple(mu[-1].tolist()),
        floor=tuple(fit.floor for fit in fits),
        inputs=() if effort is None else model.inputs,
        peak_effort=() if effort is None else tuple(map(_peak, effort.T)),
        effort_limit=trajectory.effort_limit,
        saturated_time=math.nan if saturated is None else _time_during(time, saturated),
        energy=energy_balance(trajectory),
        cross_track=(rms(offsets), _peak(offsets)) if len(offsets) else None,
        timing=_timing(trajectory.cycles, trajectory.rate),
        units=dict(model.spec.units),
        notes=(*trajectory.notes, *_unresolved(trajectory), *caveats(trajectory)),
        coordinates={name: extent(q) for name, q in outside_pose(trajectory).items()},
        holonomic={name: extent(h[rows]) for name, h in holonomic_errors(trajectory).items()},
        contact=contact(trajectory),
    )


def _unresolved(trajectory: Trajectory) -> Iterator[str]:
    """A note, if the continuous law acts faster than the samples can show."""
    gain = max((gain for gain in trajectory.gain if gain > 0.0), default=0.0)
    if not trajectory.held and gain * np.ptp(trajectory.time[:2]) > _RESOLVED:
        yield (
            f"at a gain of {gain:g} the effort changes much between samples, so the work may be "
            f"far off: that needs a rate of {gain / _RESOLVED:g} Hz or more"
        )


def _span(reach: Extent, unit: str) -> str:
    if math.isnan(reach.final):
        return "unknown"
    change = f"from {reach.initial:.4g} to final {reach.final:.4g} {unit}".rstrip()
    return f"{change}, between {reach.least:.4g} and {reach.greatest:.4g}"


def _peak(values: Array) -> float:
    """The largest size among the values that are known."""
    return float(max(abs(np.fmax.reduce(values)), abs(np.fmin.reduce(values))))


def _time_during(time: Array, condition: Mask) -> float:
    rows = np.flatnonzero(condition[:-1])
    return float((time[rows + 1] - time[rows]).sum())


def _timing(cycles: Array | None, asked: float) -> LoopTiming | None:
    if cycles is None or len(cycles) < 2 or cycles[-1] <= cycles[0]:
        return None
    periods = np.diff(cycles)
    rate = 1.0 / float(periods.mean())
    spread = np.percentile(periods, (50, 99, 100), overwrite_input=True)
    return LoopTiming(rate, asked, *spread.tolist())


def _energy_rows(energy: EnergyBalance) -> Iterator[tuple[str, str]]:
    ending = {
        "settles": f"and settles at {energy.final:.5g} J",
        "swings": "to {:.5g} J; does not settle, but swings between {:.4g} and {:.4g} J".format(
            energy.final, *energy.band
        ),
        "too short": f"to {energy.final:.5g} J",
    }.get(energy.outcome, f"to {energy.final:.5g} J, and still {energy.outcome}")
    yield "energy", f"from {energy.initial:.5g} J {ending}"
    if not math.isnan(energy.unexplained):
        external = f"{energy.external_work:.5g} J by the external force, "
        parts = f"{energy.input_work:.5g} J by the inputs, {external * bool(energy.external_work)}"
        if energy.impact_loss:
            parts += f"{energy.impact_loss:.5g} J lost in impacts, "
        yield "work", f"{parts}{energy.unexplained:.2g} J unexplained"
