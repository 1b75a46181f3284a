"""A plant behind an imperfect driver: late, noisy and coarse, with friction and an outside push."""

import math
import random
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

from vnhc_controller.base.wheels import wheels_of
from vnhc_controller.control.history import INSTANT
from vnhc_controller.drive.velocity_base import takes_velocity
from vnhc_controller.errors import InputError
from vnhc_controller.options import Options, integer, number, numbers, text
from vnhc_controller.sim.encoders import Encoders, Smoother
from vnhc_controller.sim.motors import advance_with_friction, delivered
from vnhc_controller.sim.mujoco_plant import MujocoPlant
from vnhc_controller.sim.plant import Plant
from vnhc_controller.vectors import Floats


@dataclass(frozen=True)
class Imperfections(Options):
    """How a simulated plant departs from the ideal. Each is also a parameter of the plant node."""

    delay: float = number(0.0, "Seconds from a command's arrival to its effect.", high=2.0)
    position_noise: float = number(0.0, "Standard deviation of the noise on each coordinate.")
    velocity_noise: float = number(0.0, "Standard deviation of the noise on each velocity.")
    drop_probability: float = number(0.0, "Chance that a state is not delivered.", high=1.0)
    seed: int = integer(0, "Seed of the noise and the drops.", live=False)
    command_timeout: float = number(
        0.0, "Seconds after which a command lapses to zero. 0 keeps it, as ros2_control does."
    )
    push: Sequence[float] = numbers(
        (), "An outside force, with one entry per coordinate.", low=-math.inf
    )
    push_frame: str = text(
        "world",
        "With `body`, the push on the pose's x and y is forward and to the left.",
        choices=("world", "body"),
    )
    encoder_counts: int = integer(
        0,
        "Counts per turn of a wheel. The state is then reckoned from the counts, and the velocity "
        "is their difference. 0 is exact.",
        live=False,
    )
    velocity_smoothing: int = integer(
        0, "The reported velocity is the mean of this many samples.", live=False
    )
    motor_deadband: float = number(
        0.0, "An effort below this has no effect. With `cmd_vel`, it is a wheel's speed in m/s."
    )
    dry_friction: float = number(
        0.0, "The effort that Coulomb friction takes from each input, at rest or moving."
    )
    wheel_size_errors: Sequence[float] = numbers(
        (),
        "The share by which the true radius exceeds `wheel_radius`: left, right. The state is "
        "then reckoned from the wheels.",
        low=-0.5,
        high=0.5,
        live=False,
    )


class Rig:
    """Runs a `Plant` on a clock. `send` commands it, `run_until` moves it, `measure` reads it.

    Attributes:
        wheels: The wheels as the latest `measure` reported them, if the plant has any.
    """

    def __init__(self, plant: Plant, imperfections: Imperfections) -> None:
        self.plant = plant
        self.configure(imperfections)
        self.reset(0.0)

    def configure(self, imperfections: Imperfections) -> None:
        """Change the imperfections. An error changes nothing."""
        model, push = self.plant.model, imperfections.push
        if push and len(push) != len(model.coordinates):
            names = ", ".join(model.coordinates)
            raise InputError(f"push has {len(push)} values: give one for each of {names}")
        if imperfections.push_frame == "body" and not model.pose:
            raise InputError(f"push_frame 'body' needs a pose, and {model.name} has none")
        for name in ("encoder_counts", "wheel_size_errors"):
            if getattr(imperfections, name) and not wheels_of(model):
                raise InputError(f"{name} needs wheels, as diff_drive has; {model.name} has none")
        if len(imperfections.wheel_size_errors) not in (0, 2):
            raise InputError("wheel_size_errors must be two values: left, then right")
        if imperfections.dry_friction and takes_velocity(model):
            raise InputError("dry_friction needs efforts: on cmd_vel, use motor_deadband")
        self.imperfections = imperfections
        self._sizes = [1.0 + error for error in imperfections.wheel_size_errors]

    def reset(self, time: float) -> None:
        """Go back to the initial state, with no command, at `time`."""
        self.plant.reset()
        self.time = time
        self.applied: Floats = (0.0,) * len(self.plant.model.inputs)
        self._lapses = math.inf
        self._pending: deque[tuple[float, Floats]] = deque()
        flaws, model = self.imperfections, self.plant.model
        self._random, self.wheels = random.Random(flaws.seed), self.plant.wheels()
        reckons = flaws.encoder_counts or self._sizes
        sizes = self._sizes or (1.0, 1.0)
        self._encoders = Encoders(model, flaws.encoder_counts, sizes) if reckons else None
        smooths = flaws.velocity_smoothing > 1
        self._smoother = Smoother(model, flaws.velocity_smoothing) if smooths else None

    def send(self, command: Floats) -> None:
        """Give the plant `command`. It takes effect after the delay, and stays until the next."""
        self._pending.append((self.time + self.imperfections.delay, command))
        self._switch()

    def run_until(self, time: float) -> None:
        """Move the plant to `time`, switching commands exactly when they take effect."""
        while time - self.time > INSTANT:
            end = min(time, self._lapses, self._pending[0][0] if self._pending else time)
            end = time if time - end <= INSTANT else end
            self._advance(end - self.time)
            self.time = end
            self._switch()

    def measure(self) -> Floats | None:
        """The state as the driver reports it, or None if this message is dropped."""
        flaws, self.wheels = self.imperfections, self.plant.wheels()
        state: Floats = self.plant.state
        if self._encoders and self.wheels:
            state, self.wheels = self._encoders.read(self.wheels, self.time)
        if self._smoother:
            state, self.wheels = self._smoother.smooth(state, self.wheels)
        if flaws.drop_probability and self._random.random() < flaws.drop_probability:
            return None
        if not (flaws.position_noise or flaws.velocity_noise):
            return state
        n = len(state) // 2
        spreads = [flaws.position_noise] * n + [flaws.velocity_noise] * n
        return [self._random.gauss(x, spread) for x, spread in zip(state, spreads)]

    def push(self) -> Floats:
        """The outside force now, in the model's coordinates."""
        model, flaws = self.plant.model, self.imperfections
        if not flaws.push or flaws.push_frame == "world":
            return flaws.push or (0.0,) * len(model.coordinates)
        (x, y, yaw), push = model.pose, list(flaws.push)
        cos, sin = math.cos(self.plant.state[yaw]), math.sin(self.plant.state[yaw])
        push[x], push[y] = push[x] * cos - push[y] * sin, push[x] * sin + push[y] * cos
        return push

    def _advance(self, duration: float) -> None:
        flaws, plant, command = self.imperfections, self.plant, self.applied
        if flaws.motor_deadband or self._sizes:
            command = delivered(plant.model, command, flaws.motor_deadband, self._sizes)
        if isinstance(plant, MujocoPlant):
            plant.set_friction(flaws.dry_friction)
        elif flaws.dry_friction:
            advance_with_friction(plant, command, self.push(), duration, flaws.dry_friction)
            return
        plant.advance(command, self.push(), duration)

    def _switch(self) -> None:
        if self._lapses <= self.time + INSTANT:
            self.applied, self._lapses = (0.0,) * len(self.applied), math.inf
        while self._pending and self._pending[0][0] <= self.time + INSTANT:
            self.applied = self._pending.popleft()[1]
            self._lapses = self.time + (self.imperfections.command_timeout or math.inf)
