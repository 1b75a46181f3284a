"""A study's result, in words and as JSON."""

import textwrap
from collections.abc import Iterator

import numpy as np

from vnhc_controller.analysis.remainder.floquet import Orbit
from vnhc_controller.analysis.remainder.gait import Gait
from vnhc_controller.analysis.remainder.reduced import Linearization
from vnhc_controller.analysis.remainder.spectrum import Spectrum
from vnhc_controller.analysis.remainder.study import Study
from vnhc_controller.vectors import Array


def subject(study: Study) -> str:
    """What the verdict is about: an equilibrium, a relative one, an orbit, a gait or the motion."""
    limit = study.limit
    if study.falls and study.start:
        return _kind(study.start)
    if study.departure or study.verdict == "undecided":
        return "motion"
    if limit.orbit:
        return "gait" if study.gait else "periodic orbit"
    steady = limit.steady or limit.centre
    return _kind(steady) if steady else "motion"


def headline(study: Study) -> str:
    """What the verdict is about, the verdict and its meaning: a sentence with no full stop."""
    rate, names = study.growth_rate or 0.0, runaway(study)
    if left := study.departure:
        meaning = f"a disturbance grows {left.factor:.0f} times by t = {left.time:.3g} s"
    elif study.verdict == "unstable":
        escape = f"the state grows without bound by t = {study.limit.time[-1]:.4g} s"
        meaning = f"disturbances grow at {rate:.4g} 1/s" if rate else escape
    elif study.verdict == "stable":
        meaning = f"disturbances die out at {-rate:.4g} 1/s" if rate else "nothing is left to drift"
    elif study.verdict == "neutral":
        meaning = "some disturbances do not die out, and none grows exponentially"
    elif study.model.spec.timed:
        meaning = "the model depends on the time, t, which the analysis does not cover"
    elif study.limit.problem:
        meaning = _stop(study)
    else:
        meaning = "the run does not show whether disturbances die out or grow"
    at_start = study.falls or study.departure
    which = ""
    if at_start:
        which = " near its start"
    elif study.limit.orbit and study.limit.orbit is study.limit.passed:
        which = " that it leaves"
    parts = [f"the {subject(study)}{which} is {study.verdict}: {meaning}"]
    if names:
        turning = study.limit.orbit and study.verdict != "unstable"
        one, several = ("goes round", "go round") if turning else ("runs away", "run away")
        parts.append(f"{', '.join(names)} {one if len(names) == 1 else several}")
    if study.centre and study.centre.grows and not at_start:
        parts.append(f"it circles an unstable {_kind(study.centre)}")
    if study.gait and study.limit.orbit and study.limit.problem:
        parts.append(_stop(study))
    elif study.gait and not study.gait.reached and study.gait.orbit.growth_rate < 0.0:
        parts.append("a stable gait starts elsewhere")
    return "; ".join(parts)


def runaway(study: Study) -> list[str]:
    """The coordinates that leave an unstable steady state, or that grow without end."""
    model, limit, n = study.model, study.limit, len(study.model.coordinates)
    if (steady := study.steady) and study.verdict == "unstable" and (study.falls or limit.steady):
        parts = steady.growing_parts()
        parts = parts[:n] if parts[:n].max() > 1e-6 else parts[n:]
        chosen = parts > 1e-3 * parts.max()
    elif limit.orbit and limit.orbit.growth_rate > 0.0:
        parts = limit.orbit.worst.reshape(2, n).max(axis=0)
        chosen = parts > 1e-3 * parts.max()
    elif limit.orbit and not limit.steady:
        chosen = limit.orbit.advance != 0.0
        chosen[list(model.pose)] = False
    elif limit.steady or not study.reduced or len(limit.time) < 20:
        return []
    else:
        weights = np.tile(study.reduced.loop.inertia(study.reduced.home), 2)
        chosen = _growing(limit.time, limit.states * weights).reshape(2, n).any(axis=0)
    return [name for name, away in zip(model.coordinates, chosen) if away]


def as_text(study: Study) -> str:
    """What `vnhc analyze` prints."""
    lines = [f"{study.model.name}: {headline(study)}."]
    for label, text in _rows(study):
        lines += textwrap.wrap(
            text, 100, initial_indent=f"  {label:14}", subsequent_indent=" " * 16
        )
    return "\n".join(lines)


def as_json(study: Study) -> dict[str, object]:
    """The keys that docs/analyze.md lists."""
    steady, model = study.steady, study.model
    orbit = study.gait.orbit if study.gait else study.limit.orbit
    return {
        "model": model.name,
        "verdict": study.verdict,
        "subject": subject(study),
        "eigenvalues": _pairs(steady.eigenvalues) if steady else [],
        "steady_state": steady and dict(zip(_names(study), _clean(steady).tolist())),
        "growth_rate": study.growth_rate,
        "period": orbit and orbit.period,
        "multipliers": _pairs(orbit.multipliers) if orbit else [],
        "runaway": runaway(study),
        "shifts": _cyclic(study),
        "gains": list(study.gains),
        "summary": as_text(study),
    }


def _rows(study: Study) -> Iterator[tuple[str, str]]:
    limit, count = study.limit, study.dimension
    if study.reduced:
        course = ["the course"] if study.reduced.symmetries.course else []
        cyclic = ", ".join(_cyclic(study) + course)
        yield "zero dynamics", f"{count} state{'' if count == 1 else 's'} on the constraint"
        if cyclic:
            yield "symmetries", f"along {cyclic}"
    if study.start and (study.falls or limit.orbit or not (limit.steady or limit.centre)):
        at = limit.steady and not limit.time[-1]
        yield from _steady_rows(study, "starts at" if at else "starts near", study.start)
    if study.summit:
        yield from _steady_rows(study, "moves off", study.summit)
    if study.gait:
        yield from _gait_rows(study, study.gait)
    elif study.model.spec.impacts and not study.model.spec.timed:
        yield "finds", f"no gait in {limit.time[-1]:.4g} s"
    elif limit.orbit:
        yield from _orbit_rows(study, limit.orbit)
    elif limit.steady and not (study.falls and study.start and _same(study.start, limit.steady)):
        yield from _steady_rows(study, "tends to" if limit.time[-1] else "starts at", limit.steady)
    elif limit.problem and study.falls:
        yield "stops", f"at t = {limit.time[-1]:.4g} s: {limit.problem}"
    elif limit.centre:
        yield from _steady_rows(study, "stays near", limit.centre)
    elif not limit.steady and limit.growth_rate is not None:
        yield "finds", f"no equilibrium and no periodic orbit in {limit.time[-1]:.4g} s"
        yield "growth rate", f"{limit.growth_rate:.3g} 1/s over the later part of that run"
    if study.gains:
        rates = ", ".join(f"{gain:g}" for gain in study.gains)
        yield "gains", f"{rates} 1/s, at which errors of the constraints decay"
    for note in study.notes:
        yield "note", note


def _gait_rows(study: Study, gait: Gait) -> Iterator[tuple[str, str]]:
    if gait.cyclic:
        yield "symmetries", f"along {', '.join(_cyclic(study))}"
    steps = "one step" if gait.steps == 1 else f"{gait.steps} steps"
    text = f"a gait with a period of {gait.orbit.period:.6g} s, in {steps}"
    if gait.reached:
        yield "follows" if gait.orbit.growth_rate > 0.0 else "settles on", text
    else:
        yield "finds", f"{text}, which the run does not reach in {study.limit.time[-1]:.4g} s"
    if len(gait.orbit.multipliers):
        yield "multipliers", f"{_spectrum(gait.orbit.multipliers.round(8) + 0.0)} (Floquet)"
    entries = [
        f"{name}={value:.7g}"
        for i, (name, value) in enumerate(zip(_names(study), np.round(gait.start, 10)))
        if value and i not in gait.cyclic
    ]
    yield "after impact", ", ".join(entries)
    if gait.contact:
        yield from gait.contact.demands()


def _stop(study: Study) -> str:
    return f"the run stops at t = {study.limit.time[-1]:.4g} s: {study.limit.problem}"


def _orbit_rows(study: Study, orbit: Orbit) -> Iterator[tuple[str, str]]:
    names, kind = study.model.coordinates, "a steady turn" if orbit.turn else "a periodic orbit"
    gains = "".join(
        f", in which {q} gains {lap:.4g}" for q, lap in zip(names, orbit.advance) if lap
    )
    label = "follows" if orbit.growth_rate > 0.0 else "settles on"
    if orbit is study.limit.passed:
        label = "passes near"
    yield label, f"{kind} with a period of {orbit.period:.5g} s{gains}"
    n, sizes = len(names), np.ptp(orbit.lap, axis=0)
    sizes[n:] *= orbit.period
    sizes *= np.tile(study.home.weights[:n], 2) if study.home else 1.0
    swings = [
        f"{name} from {values.min():.4g} to {values.max():.4g}"
        for name, values, size, lap in zip(names, orbit.lap.T, sizes, orbit.advance)
        if size > 1e-5 * sizes.max() and not lap
    ]
    if swings:
        yield "swings", ", ".join(swings)
    if len(orbit.multipliers):
        yield "multipliers", f"{_spectrum(orbit.multipliers)} (Floquet)"
    if orbit.turn and orbit.turn.matrix.size:
        yield "eigenvalues", f"{_spectrum(orbit.turn.eigenvalues)} 1/s, as seen turning with it"
    if study.centre and not (study.start and _same(study.start, study.centre)):
        yield from _steady_rows(study, "about", study.centre)


def _steady_rows(study: Study, label: str, steady: Linearization) -> Iterator[tuple[str, str]]:
    n, state, cyclic = len(study.model.coordinates), _clean(steady), _cyclic(study)
    entries = [
        f"{name} = {value:.5g}"
        for i, (name, value) in enumerate(zip(_names(study), state))
        if (name not in cyclic if i < n else value)
    ]
    kind = "a relative equilibrium" if state[n:].any() else "an equilibrium"
    if study.reduced and study.reduced.symmetries.angles.any():
        yaw = study.reduced.symmetries.cyclic[int(np.abs(study.reduced.symmetries.angles).argmax())]
        entries += [f"seen at {study.model.coordinates[yaw]} = {state[yaw]:.5g}"] * bool(entries)
    yield label, f"{kind}: {', '.join(entries)}" if entries else kind
    if len(steady.eigenvalues):
        yield "eigenvalues", f"{_spectrum(steady.eigenvalues)} 1/s"


def _kind(steady: Linearization) -> str:
    moving = _clean(steady)[len(steady.state) // 2 :].any()
    return "relative equilibrium" if moving else "equilibrium"


def _pairs(values: Spectrum) -> list[list[float]]:
    return [[value.real, value.imag] for value in values.tolist()]


def _spectrum(values: Spectrum) -> str:
    return ", ".join(
        f"{value.real:.5g}" + (f" +/- {value.imag:.5g}i" if value.imag else "")
        for value in values
        if value.imag >= 0.0
    )


def _clean(steady: Linearization) -> Array:
    """The steady state, with zeros for what is left of the search."""
    lengths = np.abs(steady.weights * steady.state)
    return np.where(lengths > 1e-9 * max(lengths.max(), steady.weights.min()), steady.state, 0.0)


def _same(first: Linearization, second: Linearization) -> bool:
    return bool(np.allclose(first.eigenvalues, second.eigenvalues, 1e-6, 0.0))


def _growing(time: Array, values: Array) -> Array:
    """For each column, 1 if each quarter of the run takes it well beyond all before, or else 0."""
    reach = np.maximum.accumulate(np.abs(values - values[0]))
    quarters = reach[np.searchsorted(time, time[-1] * np.array([0.25, 0.5, 0.75, 1.0]))]
    visible = quarters[-1] > 1e-6 * quarters[-1].max()
    return np.asarray(visible & (quarters[1:] > 1.15 * quarters[:-1]).all(axis=0), float)


def _names(study: Study) -> tuple[str, ...]:
    return study.model.coordinates + study.model.velocities


def _cyclic(study: Study) -> list[str]:
    indices = study.gait.cyclic if study.gait else []
    if study.reduced:
        indices = study.reduced.symmetries.cyclic
    return [study.model.coordinates[i] for i in indices]
