"""A differential-drive robot in MuJoCo: wheels that grip by friction, and a caster.

It shares nothing with the model file but the parameter values, so it is independent evidence.
"""

import logging
import math

from vnhc_controller.base.wheels import WheelState, wheels_of
from vnhc_controller.compiled.model import Model
from vnhc_controller.drive.velocity_base import commanded_model
from vnhc_controller.errors import InputError, RunError
from vnhc_controller.sensing.odometry import yaw_of
from vnhc_controller.vectors import Floats, Vector

_LOGGER = logging.getLogger(__name__)
_STEP = 0.001  # s
_SERVO_TIME = 0.005  # s: a wheel's own velocity loop, behind the base's lag.
_NEEDED = ("mass", "yaw_inertia", "com_offset", "wheel_inertia", "wheel_damping")
_GRAVITY = 9.81

_SCENE = """
<mujoco>
  <option timestep="{step}" integrator="implicitfast" cone="elliptic" impratio="10"/>
  <default>
    <geom friction="1 0 0" solref="0.01 1"/>
    <default class="caster"><geom conaffinity="0" priority="1" friction="0.005 0 0"/></default>
  </default>
  <worldbody>
    <geom type="plane" size="0 0 1" contype="0"/>
    <body name="base">
      <freejoint/>
      <inertial pos="{com} 0 0" mass="{mass}" diaginertia="{tilt} {tilt} {yaw}"/>
      <geom type="sphere" size="{ball}" pos="{caster} 0 {ball_z}" class="caster"/>
      <geom type="sphere" size="{ball}" pos="{skid} 0 {skid_z}" class="caster"/>
      {wheels}
    </body>
  </worldbody>
  <actuator>{motors}</actuator>
</mujoco>
"""
_WHEEL = """
<body pos="0 {side} 0">
  <joint name="{name}" axis="0 1 0" damping="{damping}" armature="{armature}"/>
  <inertial pos="0 0 0" mass="{mass}" diaginertia="{inertia} {inertia} {inertia}"/>
  <geom type="sphere" size="{radius}" conaffinity="0"/>
</body>
"""


class MujocoPlant:
    """The robot that a `diff_drive` model's parameters describe.

    It takes wheel torques, or with `base_lag` a forward speed and a yaw rate, which its wheel
    servos follow with that lag. Its state is the true one, as motion capture would give it.
    """

    def __init__(self, model: Model, base_lag: float | None = None) -> None:
        try:
            import mujoco
        except ImportError:
            raise InputError("the MuJoCo plant needs MuJoCo: pip install mujoco") from None
        wheels = wheels_of(model)
        if not wheels or not set(_NEEDED) <= set(model.parameters):
            raise InputError(
                f"the MuJoCo plant needs diff_drive's parameters; {model.name} lacks some"
            )
        self.model = commanded_model(model, base_lag)
        self.references: Floats = tuple(model.references.values())
        if mujoco.get_mju_user_warning() is None:  # By default it leaves a log file behind.
            mujoco.set_mju_user_warning(_LOGGER.warning)
        self._mujoco, self._lag, self._wheels = mujoco, base_lag, wheels
        self._world = mujoco.MjModel.from_xml_string(self._scene(model))
        self._data = mujoco.MjData(self._world)
        self._friction = model.parameters.get("wheel_friction", 0.0)
        self.set_friction(0.0)
        self.reset()

    def reset(self) -> None:
        """Go back to the model's initial state, with the wheels rolling to match."""
        model, data = self.model, self._data
        self._mujoco.mj_resetData(self._world, data)
        x, y, self._yaw = (model.initial_state[i] for i in model.pose)
        vx, vy, turn = (model.initial_state[3 + i] for i in model.pose)
        half = self._yaw / 2.0
        data.qpos[:7] = x, y, self._wheels.radius, math.cos(half), 0.0, 0.0, math.sin(half)
        self._setpoint: Floats = self._wheels.from_body(
            model.body_velocity(model.initial_state).forward, turn
        )
        data.qvel[:] = vx, vy, 0.0, 0.0, 0.0, turn, *self._setpoint
        self.state = self._read()

    def advance(self, command: Floats, push: Floats, duration: float) -> None:
        """Move for `duration` seconds. `push` acts at the middle of the axle."""
        data, steps = self._data, max(math.ceil(duration / _STEP - 1e-6), 1)
        self._world.opt.timestep = step = duration / steps
        data.qfrc_applied[[0, 1, 5]] = [push[i] for i in self.model.pose]
        if self._lag is None:
            data.ctrl[:] = command
            self._mujoco.mj_step(self._world, data, steps)
        else:
            share = -math.expm1(-step / self._lag) if self._lag else 1.0
            goal = self._wheels.from_body(*command)
            for _ in range(steps):
                self._setpoint = [s + share * (g - s) for s, g in zip(self._setpoint, goal)]
                data.ctrl[:] = self._setpoint
                self._mujoco.mj_step(self._world, data)
        if data.warning.number.any():  # MuJoCo has reset itself, or ignored the command.
            raise RunError("MuJoCo's simulation became unstable: the commands are too large")
        self.state = self._read()

    def set_friction(self, torque: float) -> None:
        """Give each wheel's axle a dry friction of `torque` N·m, beside the model's own."""
        self._world.dof_frictionloss[6:] = self._friction + torque

    def wheels(self) -> WheelState:
        """Left and right wheel angles, then their rates."""
        return WheelState(*self._data.qpos[7:].tolist(), *self._data.qvel[6:].tolist())

    def _read(self) -> Vector:
        x, y, _, qw, qx, qy, qz = self._data.qpos[:7].tolist()
        vx, vy, _, _, _, turn = self._data.qvel[:6].tolist()
        self._yaw += math.remainder(yaw_of(qx, qy, qz, qw) - self._yaw, math.tau)
        state = [0.0] * 6
        for i, position, velocity in zip(self.model.pose, (x, y, self._yaw), (vx, vy, turn)):
            state[i], state[3 + i] = position, velocity
        return tuple(state)

    def _scene(self, model: Model) -> str:
        """MJCF for a chassis and two wheels whose totals are the model's parameters."""
        mass, yaw_inertia, offset, spin, damping = (model.parameters[name] for name in _NEEDED)
        radius, arm = self._wheels.radius, self._wheels.separation / 2.0
        wheel_mass = min(0.04 * mass, 0.2 * yaw_inertia / (arm**2 + offset**2))
        own = min(0.4 * wheel_mass * radius**2, max(spin, 1e-9), 0.05 * yaw_inertia)
        chassis = mass - 2.0 * wheel_mass
        com = offset * mass / chassis
        about_axle = yaw_inertia + mass * offset**2
        yaw = about_axle - chassis * com**2 - 2.0 * (wheel_mass * arm**2 + own)
        # The caster carries the side with the centre of mass. A skid, just clear of the ground,
        # catches the other side under hard acceleration.
        caster = math.copysign(max(1.25 * arm, 2.5 * abs(offset)), offset)
        wheel = {"damping": damping, "mass": wheel_mass, "inertia": own, "radius": radius}
        sides = {"left": arm, "right": -arm}
        motor = '<motor joint="{}"/>'
        if self._lag is not None:
            gain = (mass * radius**2 / 2.0 + spin) / _SERVO_TIME
            most = 0.2 * mass * _GRAVITY * radius
            motor = f'<velocity joint="{{}}" kv="{gain}" forcerange="{-most} {most}"/>'
        return _SCENE.format(
            step=_STEP,
            com=com,
            mass=chassis,
            yaw=yaw,
            tilt=0.75 * yaw,
            ball=0.3 * radius,
            caster=caster,
            ball_z=-0.7 * radius,
            skid=-caster,
            skid_z=-0.68 * radius,
            wheels="".join(
                _WHEEL.format(name=name, side=side, armature=max(spin - own, 0.0), **wheel)
                for name, side in sides.items()
            ),
            motors="".join(map(motor.format, sides)),
        )
