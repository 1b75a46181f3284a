"""What the efforts do to a base's wheels, as constant matrices."""

import numpy as np

from vnhc_controller.base.kinematics import Base, as_matrix, at_rest, input_forms
from vnhc_controller.compiled.model import Model


class Dynamics:
    """The response of `model`, which is the `base`, to its inputs.

    A wheel's *push* is the force at its rim over its share of the mass, in m/s². With the same
    push on every wheel, the base speeds up at that rate.

    Attributes:
        twist_rate: From the efforts to the rate of change of the twist.
        push: From the efforts to each wheel's push. `effort_for_push` is its pseudoinverse.
        effort_for_acceleration: From the wanted acceleration of each rim to the efforts.
    """

    def __init__(self, model: Model, base: Base) -> None:
        flow, references = model.kernels().flow, tuple(model.references.values())
        state, count = at_rest(model), len(model.inputs)
        efforts = np.vstack([np.zeros(count), np.eye(count)]).tolist()
        rates = np.array([flow(state, u, (0.0,) * 3, references)[3:] for u in efforts])
        twist_rate = (rates[1:] - rates[0]).T[list(model.pose)]

        forces = np.array(base.inverse).T @ input_forms(model).T
        rim_rate = np.array(base.jacobian) @ twist_rate
        same_force = np.linalg.pinv(forces) @ np.ones(len(forces))
        push = forces * np.abs(rim_rate @ same_force).mean()

        self.twist_rate = as_matrix(twist_rate)
        self.push = as_matrix(push)
        self.effort_for_push = as_matrix(np.linalg.pinv(push))
        self.effort_for_acceleration = as_matrix(np.linalg.pinv(rim_rate))
