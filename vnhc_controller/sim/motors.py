"""What motors make of a command: a deadband, wheels of other sizes, and dry friction."""

import math
from operator import mul, sub

from vnhc_controller.base.wheels import wheels_of
from vnhc_controller.compiled.model import Model
from vnhc_controller.drive.velocity_base import takes_velocity
from vnhc_controller.sim.plant import Plant
from vnhc_controller.vectors import Floats, clip

_FRICTION_STEP = 0.005  # s
_SWEEPS = 8


def delivered(model: Model, command: Floats, deadband: float, sizes: Floats) -> Floats:
    """The command that has the same effect on the ideal `model`.

    `sizes` are the wheels' true radii over the declared one, or (). A larger wheel pushes less for
    its torque, and goes further for its rate. On `cmd_vel`, `deadband` is in m/s at each rim.
    """
    if takes_velocity(model) and (wheels := wheels_of(model)):
        rates = [w * (abs(w) * wheels.radius >= deadband) for w in wheels.from_body(*command)]
        return wheels.to_body(*map(mul, rates, sizes or (1.0, 1.0)))
    efforts = [u * (abs(u) >= deadband) for u in command]
    return [u / size for u, size in zip(efforts, sizes)] if sizes else efforts


def advance_with_friction(
    plant: Plant, command: Floats, push: Floats, duration: float, friction: float
) -> None:
    """Move `plant` with Coulomb friction of up to `friction` on each input, which also sticks.

    In each short step the friction is what would bring its joint to rest, within that bound. The
    joints are coupled, so they take turns (projected Gauss-Seidel).
    """
    kernels, n = plant.model.kernels(), len(push)
    steps = max(math.ceil(duration / _FRICTION_STEP - 1e-6), 1)
    step = duration / steps
    for _ in range(steps):
        state, references = plant.state, plant.references
        forms, effort = kernels.inputs(state, references), list(command)
        free = kernels.flow(state, effort, push, references)[n:]
        responses = []
        for i in range(len(effort)):
            more = [u + (i == j) for j, u in enumerate(effort)]
            responses.append(list(map(sub, kernels.flow(state, more, push, references)[n:], free)))
        velocity = [v + step * a for v, a in zip(state[n:], free)]
        for _ in range(_SWEEPS):
            for i, (form, response) in enumerate(zip(forms, responses)):
                if (mobility := step * sum(map(mul, form, response))) > 0.0:
                    stop = effort[i] - sum(map(mul, form, velocity)) / mobility
                    change = clip(stop, command[i] - friction, command[i] + friction) - effort[i]
                    effort[i] += change
                    velocity = [v + step * change * a for v, a in zip(velocity, response)]
        plant.advance(effort, push, step)
