"""The one declaration of a wheeled base. Odometry, the monitors and the filter all start here."""

import math
from dataclasses import dataclass

import numpy as np

from vnhc_controller.compiled.model import Model
from vnhc_controller.errors import MATH_ERRORS
from vnhc_controller.thresholds import LEVER
from vnhc_controller.vectors import Array, Floats, Matrix, matvec


@dataclass(frozen=True)
class Base:
    """The kinematics of any number of wheels. A twist is (forward, leftward, yaw rate).

    Attributes:
        jacobian: A row for each wheel: the speed of its rim, in m/s, for each part of a twist.
        inverse: Its pseudoinverse, from the rims' speeds to the twist.
        radius: Of a wheel, in m.
        no_slip: Whether the base moves only along its heading.
    """

    jacobian: Matrix
    inverse: Matrix
    radius: float
    no_slip: bool

    def rims(self, twist: Floats) -> list[float]:
        """Each rim's speed for a `twist`, or its travel for a small step in the base's frame."""
        forward, leftward, turn = twist
        return [a * forward + b * leftward + c * turn for a, b, c in self.jacobian]

    def twist(self, rims: Floats) -> list[float]:
        """The twist, or the step, that best explains the `rims`' speeds, or their travel."""
        return matvec(self.inverse, rims)

    def count_noise(self, counts: int) -> float:
        """The noise, in m, of encoders with `counts` per revolution. It is 0 for no counts."""
        return math.tau * self.radius / counts / math.sqrt(12.0) if counts else 0.0


def base_of(model: Model) -> Base | None:
    """The base that `model` describes, or None if it is no wheeled base.

    A base has no coordinates but its pose. With a `wheel_radius` and a `wheel_separation`, it has
    a left and a right wheel. Otherwise each of its inputs, two or more, drives one wheel. Then it
    must have a `wheel_radius`, or one physical constraint on its velocity.
    """
    if not len(model.pose) == len(model.coordinates) == 3:
        return None
    radius = model.parameters.get("wheel_radius")
    separation = model.parameters.get("wheel_separation")
    rolls = model.spec.rolls and len(model.spec.physical_constraints) == 1
    try:
        if radius and separation:
            jacobian = np.array([(1.0, 0.0, -0.5 * separation), (1.0, 0.0, 0.5 * separation)])
        elif len(model.inputs) >= 2 and (radius or rolls):
            forms = input_forms(model)
            sizes = [math.hypot(a, b) or abs(c) / LEVER or 1.0 for a, b, c in forms]
            jacobian = forms / np.array(sizes)[:, None]
            radius = radius or 1.0 / sizes[0]
        else:
            return None
        no_slip = rolls and _rolls_forward(model)
    except MATH_ERRORS:
        return None
    return Base(as_matrix(jacobian), as_matrix(np.linalg.pinv(jacobian)), radius, no_slip)


def input_forms(model: Model) -> Array:
    """The generalised force of one unit of each input, in the base's frame, with a row each."""
    forms = model.kernels().inputs(at_rest(model), tuple(model.references.values()))
    return np.array(forms)[:, list(model.pose)]


def at_rest(model: Model) -> list[float]:
    """The state at rest at the initial position, facing along x so that both frames agree."""
    state = [*model.initial_state[:3], 0.0, 0.0, 0.0]
    state[model.pose[2]] = 0.0
    return state


def as_matrix(array: Array) -> Matrix:
    """`array` as tuples of plain floats, which are faster at this size."""
    return tuple(map(tuple, array.tolist()))


def _rolls_forward(model: Model) -> bool:
    ahead = at_rest(model)
    ahead[3 + model.pose[0]] = 1.0
    return math.dist(model.kernels().project(ahead, [*model.references.values()]), ahead) < 0.01
