"""What a run asks of the ground, and what its impacts do to the virtual constraints."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from vnhc_controller.compiled.projection import nearest_zero
from vnhc_controller.compiled.walker import Walker, find_walker
from vnhc_controller.errors import MATH_ERRORS
from vnhc_controller.sim.strikes import Strike
from vnhc_controller.sim.trajectory import Trajectory
from vnhc_controller.vectors import Array, Floats

_INVARIANT = 1e-6  # Of the largest velocity.


@dataclass(frozen=True)
class Contact:
    """The impacts of a run. A number that the run or the model does not give is NaN.

    Attributes:
        count: How many there were.
        last_time: When the last was, and `last_interval` how long after the one before, in s.
        speed: Along the ground over that interval, in m/s.
        normal_force: The least in the run, in N, and `normal_impulse` the least in N·s.
        swing_friction: The coefficient that the run needs between impacts, and `impact_friction`
            at them. It is infinite if the ground would have to pull.
        friction: The least coefficient that the model file gives.
        invariant: By impact, whether it takes a state on the virtual constraints to one on them.
        mu_jumps: By impact, the μ̂ that it leaves of such a state, largest of any constraint.
    """

    count: int
    last_time: float
    last_interval: float
    speed: float
    normal_force: float
    normal_impulse: float
    swing_friction: float
    impact_friction: float
    friction: float
    invariant: Mapping[str, bool]
    mu_jumps: Mapping[str, float]

    def rows(self) -> Iterator[tuple[str, str]]:
        """The label and the text of each line of a summary."""
        if not self.count:
            yield "impacts", "none: it never strikes in this run"
        elif self.count == 1:
            yield "impacts", f"1, at t = {self.last_time:.6g} s"
        else:
            last = f"the last at t = {self.last_time:.6g} s, {self.last_interval:.6g} s after"
            speed = "" if math.isnan(self.speed) else f", at {self.speed:.6g} m/s along the ground"
            yield "impacts", f"{self.count}; {last} the one before{speed}"
        yield from self.demands()

    def demands(self) -> Iterator[tuple[str, str]]:
        """The lines on the ground and on the constraints."""
        for label, value, unit, fault in (
            ("normal force", self.normal_force, "N", "the foot would lift"),
            ("impulse", self.normal_impulse, "N s", "the ground would have to pull"),
        ):
            if not math.isnan(value):
                verdict = "" if value > 0.0 else f", which is not positive: {fault}"
                yield label, f"at least {value:.5g} {unit}{verdict}"
        if not math.isnan(self.swing_friction):
            yield "friction", self._friction()
        for name, holds in self.invariant.items():
            if holds:
                yield "invariance", f"the constraints are invariant under {name}"
            else:
                jump = f"mu jumps by {self.mu_jumps[name]:.3g}"
                yield "invariance", f"the constraints are not invariant under {name}: {jump}"

    def _friction(self) -> str:
        most = float(np.fmax(self.swing_friction, self.impact_friction))
        if math.isinf(most):
            return "no amount is enough"
        text = f"needs {self.swing_friction:.3f} in the swing"
        if self.count:
            text += f" and {self.impact_friction:.3f} at an impact"
        if most > self.friction:
            return f"{text}, more than the model's {self.friction:g}: the foot would slip"
        return text if math.isnan(self.friction) else f"{text}, within {self.friction:g}"


def contact(run: Trajectory) -> Contact | None:
    """The contact figures of a simulated run whose plant has impacts, or else None."""
    if run.strikes is None:
        return None
    plant, strikes = run.plant, run.strikes
    forces = impulses = np.empty(0, complex)
    interval = strikes[-1].time - strikes[-2].time if len(strikes) > 1 else math.nan
    speed = math.nan
    if walker := find_walker(plant):
        steps = [walker.step(strike.before.state, strike.after.state) for strike in strikes]
        forces, impulses = _on_ground(run, walker, steps)
        speed = abs(steps[-1]) / interval if steps and interval else math.nan
    names, specs = list(plant.spec.impacts), plant.spec.impacts.values()
    values = {**plant.parameters, **plant.references}
    latest = {names[strike.impact]: strike for strike in strikes} if run.model.constraints else {}
    jumps = {name: _mu_jump(run, strike) for name, strike in latest.items()}
    jumps = {name: jump for name, jump in jumps.items() if not math.isnan(jump)}
    fastest = np.abs(run.state[:, len(plant.coordinates) :]).max()
    return Contact(
        count=len(strikes),
        last_time=strikes[-1].time if strikes else math.nan,
        last_interval=interval,
        speed=speed,
        normal_force=min(forces.real.tolist(), default=math.nan),
        normal_impulse=min(impulses.real.tolist(), default=math.nan),
        swing_friction=_friction_needed(forces),
        impact_friction=_friction_needed(impulses),
        friction=min((x.friction.evaluate(values) for x in specs if x.friction), default=math.nan),
        invariant={name: bool(jump <= _INVARIANT * fastest) for name, jump in jumps.items()},
        mu_jumps=jumps,
    )


def _on_ground(run: Trajectory, walker: Walker, steps: list[complex]) -> tuple[Array, Array]:
    """The forces and the impulses on the foot, each as normal + i·tangential.

    The ground under a foot is the line from the foot before. Under the first, that to the next.
    """
    strikes = run.strikes or ()
    normals = [_normal(step, walker.up) for step in steps]
    normals.insert(0, normals[0] if normals else walker.up)
    phases = np.searchsorted([strike.time for strike in strikes], run.time, "right")
    rows = zip(run.state.tolist(), () if run.reactions is None else run.reactions, phases)
    forces = [walker.force(state, reactions) / normals[i] for state, reactions, i in rows]
    impulses = []
    for strike, old, new in zip(strikes, normals, normals[1:]):
        forces.append(walker.force(strike.before.state, strike.before.reactions) / old)
        forces.append(walker.force(strike.after.state, strike.after.reactions) / new)
        impulses.append(walker.force(strike.after.state, strike.impulse) / new)
    return np.array(forces), np.array(impulses)


def _normal(step: complex, up: complex) -> complex:
    if abs(step) < 1e-9:
        return up
    normal = 1j * step / abs(step)
    return normal if (normal / up).real > 0.0 else -normal


def _friction_needed(forces: Array) -> float:
    if not len(forces):
        return math.nan
    return float(np.abs(forces.imag / forces.real).max()) if forces.real.min() > 0.0 else math.inf


def _mu_jump(run: Trajectory, strike: Strike) -> float:
    """The largest μ̂ or gain·h after `strike`, had the constraints held exactly before it."""
    gains = np.nan_to_num(run.gain, nan=1.0).tolist()
    kernels, plant = run.model.kernels(gains), run.plant.kernels()
    impact, theirs = plant.impacts[strike.impact], strike.references
    row = int(np.searchsorted(run.time, strike.time).clip(1, len(run.time))) - 1
    r = run.model.references_at(strike.time, run.references[row].tolist())
    w = run.model.references_at(1.0, [0.0] * len(r))

    def errors(x: Floats) -> Floats:
        levels = zip(kernels.second_order, kernels.levels(x, r, w))
        return (*kernels.mu(x, r, w), *(max(gains[i], 1.0) * h for i, h in levels))

    def residual(x: Floats) -> Floats:
        physical = *plant.surface(x, theirs), *plant.physical(x, theirs)[1]
        return (impact.guard(x, theirs)[0], *physical, *errors(x))

    try:
        before = nearest_zero(residual, strike.before.state)
        return max(map(abs, errors(impact.jump(before, theirs)[0]))) if before else math.nan
    except MATH_ERRORS:
        return math.nan
