"""The kinematics of a differential drive's two wheels."""

from typing import NamedTuple

from vnhc_controller.compiled.model import Model


class WheelState(NamedTuple):
    """The wheels' angles in rad and rates in rad/s. Positive drives the robot forward."""

    left_angle: float
    right_angle: float
    left_rate: float
    right_rate: float


class Wheels(NamedTuple):
    """The wheels' radius r and the distance b between them, in metres."""

    radius: float
    separation: float

    def to_body(self, left: float, right: float) -> tuple[float, float]:
        """The distance r·(left + right)/2 and the turn r·(right - left)/b, or their rates."""
        return self.radius * (left + right) / 2.0, self.radius * (right - left) / self.separation

    def from_body(self, forward: float, turn: float) -> tuple[float, float]:
        """The left and right angles for a distance and a turn, or their rates."""
        swept = 0.5 * self.separation * turn
        return (forward - swept) / self.radius, (forward + swept) / self.radius


def wheels_of(model: Model) -> Wheels | None:
    """The wheels of a model that is all pose and has a `wheel_radius` and a `wheel_separation`."""
    sizes = [model.parameters.get(name) for name in ("wheel_radius", "wheel_separation")]
    if sizes[0] is None or sizes[1] is None or not len(model.pose) == len(model.coordinates) == 3:
        return None
    return Wheels(sizes[0], sizes[1])
