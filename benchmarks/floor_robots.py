"""MuJoCo robots with what real ones have: casters, stiction, backlash and coarse encoders.

They share no code with the package's own plants, and the controller is told little about them.
"""

from __future__ import annotations

import math
import random
from dataclasses import dataclass

import mujoco

PERIOD = 0.01  # s
_SUBSTEPS = 5
_GRIP = 0.9


@dataclass(frozen=True)
class Design:
    """A differential drive. Torques and inertias are those of one wheel.

    Attributes:
        friction: The drive's dry friction while it turns, in N m. At rest it is 1.6 times that.
        rotor: The motor's inertia as the wheel feels it, in kg m².
        backlash: In rad, to each side, between the encoder and the wheel.
        pi: The baseline's proportional gain in 1/s, its integral gain over that, and its filter's
            time constant in s. `python -m benchmarks.floors tune` searches for them.
    """

    mass: float
    radius: float
    track: float
    torque: float
    counts: int
    friction: float
    rotor: float
    backlash: float
    top_speed: float
    acceleration: float
    pi: tuple[float, float, float]

    @property
    def wheel_mass(self) -> float:
        """In kg."""
        return 0.06 * self.mass

    @property
    def spin_inertia(self) -> float:
        """The wheel's own, in kg m²."""
        return 0.5 * self.wheel_mass * self.radius**2

    def declared(self) -> dict[str, float]:
        """What a user would write for it: the mass 10% off, and the friction a little low."""
        return {
            "mass": 1.1 * self.mass,
            "yaw_inertia": 0.17 * self.mass * self.track**2,
            "com_offset": -0.1 * self.track,
            "wheel_radius": self.radius,
            "wheel_separation": self.track,
            "wheel_inertia": self.spin_inertia + self.rotor,
            "wheel_damping": 0.0,
            "wheel_friction": 0.8 * self.friction,
        }


DESIGNS = {
    "rover": Design(6.0, 0.05, 0.28, 0.8, 1320, 0.05, 0.0015, 0.005, 0.8, 1.0, (16, 8, 0.01)),
    "cart": Design(40.0, 0.1, 0.5, 9.0, 120, 0.4, 0.0, 0.0, 1.2, 0.8, (16, 3, 0.04)),
    "tug": Design(280.0, 0.125, 0.7, 90.0, 16384, 3.5, 0.35, 0.002, 1.0, 0.6, (16, 8, 0.01)),
}


class Robot:
    """One of `DESIGNS` on a floor, with a `sill` and a soft `wall` if their places are given.

    Args:
        design: The robot.
        seed: Of the encoders' phases and the casters' directions.
        sill: Its distance ahead and its height, in m.
        wall: The distance that the robot can drive before it meets it, in m.

    Attributes:
        powered: Whether the motors follow their commands, which they do one period late.
        rolling_resistance: Of the floor, as a share of the weight.
    """

    def __init__(
        self,
        design: Design,
        seed: int = 0,
        sill: tuple[float, float] | None = None,
        wall: float | None = None,
    ) -> None:
        self.design, self.powered, self.rolling_resistance = design, True, 0.0
        self.model = mujoco.MjModel.from_xml_string(_scene(design, sill, wall))
        self.data = mujoco.MjData(self.model)
        self._joints = [self.model.joint(side) for side in ("left", "right")]
        self._angles = [int(joint.qposadr[0]) for joint in self._joints]
        self._rates = [int(joint.dofadr[0]) for joint in self._joints]
        self._pending = (0.0, 0.0)
        dice = random.Random(seed)
        for name in ("left", "right", "swivel_left", "swivel_right"):
            self.data.joint(name).qpos = dice.uniform(-0.3, 0.3)
        mujoco.mj_step(self.model, self.data, 200)

    @property
    def x(self) -> float:
        """How far it is along the floor, in m."""
        return float(self.data.qpos[0])

    @property
    def speed(self) -> float:
        """Its true speed over the ground, in m/s."""
        return math.hypot(*self.data.qvel[:2])

    def rims(self) -> list[float]:
        """The true speed of each rim, in m/s."""
        return [self.design.radius * self.data.qvel[i] for i in self._rates]

    def encoders(self) -> list[float]:
        """Each motor's angle, in whole counts, in rad."""
        count = math.tau / self.design.counts
        return [count * math.floor(self.data.qpos[i] / count) for i in self._angles]

    def set_slope(self, grade: float) -> None:
        """Tilt gravity, as on a ramp that rises along x by this share."""
        angle = math.atan(grade)
        self.model.opt.gravity[:] = -9.81 * math.sin(angle), 0.0, -9.81 * math.cos(angle)

    def set_ice(self, icy: bool) -> None:
        """Put ice under the left wheel, or take it away."""
        self.model.geom("left").friction[0] = 0.1 if icy else _GRIP

    def push(self, acceleration: float) -> None:
        """Push along x, with the force that would give it this `acceleration`."""
        self.data.body("chassis").xfrc_applied[0] = acceleration * self.design.mass

    def remove_wall(self) -> None:
        """The obstacle walks away."""
        self.model.geom("wall").conaffinity[0] = 0

    def advance(self, torques: tuple[float, ...]) -> None:
        """Move on by one period, and take the `torques` for the next."""
        design = self.design
        self.data.ctrl[:] = self._pending if self.powered else 0.0
        self._pending = torques
        drag = design.friction + self.rolling_resistance * 9.81 * design.mass * design.radius / 2
        for i, rim in zip(self._rates, self.rims()):
            self.model.dof_frictionloss[i] = drag * (1.0 + 0.6 * math.exp(-abs(rim) / 0.008))
        mujoco.mj_step(self.model, self.data, _SUBSTEPS)


def _scene(design: Design, sill: tuple[float, float] | None, wall: float | None) -> str:
    d = design
    bumper = 1.5 * d.radius
    obstacles = ""
    if sill:
        obstacles += f'<geom type="box" pos="{sill[0]} 0 0" size="0.03 3 {sill[1]}" class="floor"/>'
    if wall:
        obstacles += f"""<geom name="wall" type="box" pos="{wall + bumper + 0.11} 0 0"
            size="0.1 3 1" contype="0" conaffinity="2" condim="1" priority="2" solref="0.04 1"/>"""
    body_mass = 0.84 * d.mass
    spread = body_mass * d.track**2
    sides = {"left": 0.5 * d.track, "right": -0.5 * d.track}
    parts = "".join(_wheel(d, side, y) + _caster(d, side, 0.7 * y) for side, y in sides.items())
    return f"""<mujoco>
      <compiler angle="radian"/>
      <option timestep="{PERIOD / _SUBSTEPS}" integrator="implicitfast" cone="elliptic"
        impratio="4"/>
      <default>
        <default class="floor"><geom contype="0" conaffinity="1"/></default>
        <default class="tyre">
          <geom contype="1" conaffinity="0" priority="1" friction="{_GRIP}" solref="0.012 1"/>
        </default>
      </default>
      <worldbody>
        <geom type="plane" size="0 0 1" class="floor"/>{obstacles}
        <body name="chassis" pos="0 0 {d.radius}">
          <freejoint/>
          <inertial pos="{-0.15 * d.track} 0 {0.5 * d.radius}" mass="{body_mass}"
            diaginertia="{0.09 * spread} {0.11 * spread} {0.14 * spread}"/>
          <geom type="box" pos="{bumper} 0 0" size="0.01 {0.5 * d.track} {0.2 * d.radius}"
            contype="2" conaffinity="0"/>
          {parts}
        </body>
      </worldbody>
      <actuator><motor joint="left"/><motor joint="right"/></actuator>
    </mujoco>"""


def _wheel(d: Design, side: str, y: float) -> str:
    spin, play = d.spin_inertia, ""
    if d.backlash:
        play = f"""<joint axis="0 1 0" range="{-d.backlash} {d.backlash}" solreflimit="0.005 1"
            armature="{0.03 * spin}" damping="{spin}"/>"""
    return f"""<body pos="0 {y} 0">
      <inertial pos="0 0 0" mass="{d.wheel_mass}" diaginertia="{0.55 * spin} {spin} {0.55 * spin}"/>
      <joint name="{side}" axis="0 1 0" armature="{d.rotor}" frictionloss="{d.friction}"
        solreffriction="0.004 1" solimpfriction="0.998 0.9998 0.001"/>{play}
      <geom name="{side}" size="{d.radius}" class="tyre"/>
    </body>"""


def _caster(d: Design, side: str, y: float) -> str:
    radius, mass = 0.55 * d.radius, 0.01 * d.mass
    inertia = f'mass="{mass}" diaginertia="{" ".join([str(0.6 * mass * radius**2)] * 3)}"'
    return f"""<body pos="{-0.7 * d.track} {y} {radius - d.radius}">
      <inertial pos="0 0 0" {inertia}/>
      <joint name="swivel_{side}" axis="0 0 1" frictionloss="{0.03 * d.mass * d.radius}"
        damping="{0.003 * d.mass * d.radius}"/>
      <body pos="{-0.7 * radius} 0 0">
        <inertial pos="0 0 0" {inertia}/>
        <joint axis="0 1 0" frictionloss="{0.003 * d.mass * d.radius}"/>
        <geom size="{radius}" class="tyre"/>
      </body>
    </body>"""
