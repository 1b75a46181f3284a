"""`vnhc import`."""

import argparse
import math
from contextlib import suppress
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from vnhc_controller.cli import options
from vnhc_controller.cli.io.editable import check_replaceable, write_editable
from vnhc_controller.cli.io.parameters import parameter_text
from vnhc_controller.cli.io.questions import ask
from vnhc_controller.compiled.model import Model, load_model
from vnhc_controller.errors import InputError, ModelError, unknown
from vnhc_controller.ros.bringup.parameter_files import Setting
from vnhc_controller.urdf.model_file import model_file
from vnhc_controller.urdf.robot import Robot, read_robot
from vnhc_controller.urdf.wheeled_base import wheeled_base

_GENTLE_SPEED, _GENTLE_YAW_RATE = 0.5, 1.5  # m/s, rad/s
_STIFF = 250.0  # 1/s. Runge-Kutta at 100 Hz is unstable from 280.
_SAFE_AS_ZERO = ("wheel_inertia", "wheel_damping", "wheel_friction")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    parser.add_argument("urdf", metavar="URDF", help="a URDF file; its meshes are not needed")
    parser.add_argument("--output", required=True, metavar="FILE", help="the file to write")
    joints = {"--passive": "joints that have no motor", "--lock": "joints to fix at zero"}
    group = parser.add_argument_group("for a model file")
    for flag, meaning in joints.items():
        group.add_argument(flag, action="append", default=[], metavar="JOINT,...", help=meaning)
    group = parser.add_argument_group("for a parameter file")
    group.add_argument("--model", choices=["diff_drive"], help="write this model's parameters")
    group.add_argument("--wheels", metavar="LEFT,RIGHT", help="default: found from the URDF")
    group.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="give a model parameter or effort_limit that the URDF lacks; may be repeated",
    )


def run(arguments: argparse.Namespace) -> int:
    """Write the file, and say what the URDF did not give."""
    if arguments.model and (arguments.passive or arguments.lock):
        raise InputError("--passive and --lock are for a model file: leave out --model")
    if not arguments.model and (arguments.wheels or arguments.set):
        raise InputError("--wheels and --set need --model diff_drive")
    options.check_outputs(None, None, [arguments.urdf], {"--output": arguments.output})
    check_replaceable(arguments.output, "import")
    robot, given = read_robot(arguments.urdf), options.parse_assignments(arguments.set)
    try:
        if arguments.model:
            text, lines = _parameter_file(robot, _listed([arguments.wheels or ""]), given)
        else:
            text, lines = _model_file(robot, _listed(arguments.passive), _listed(arguments.lock))
    except InputError as error:
        raise InputError(f"{arguments.urdf}: {error}") from None
    print("\n  ".join([write_editable(arguments.output, text, "import"), *lines]))
    return 0


def _listed(texts: list[str]) -> list[str]:
    return [name.strip() for text in texts for name in text.split(",") if name.strip()]


def _model_file(robot: Robot, passive: list[str], locked: list[str]) -> tuple[str, list[str]]:
    """The text and the lines to print. The model is compiled, so a file that is written runs."""
    text, notes = model_file(robot, passive, locked)
    with TemporaryDirectory(prefix="vnhc_import_") as folder:
        draft = Path(folder, "model.yaml")
        draft.write_text(text, "utf-8")
        try:
            model = load_model(draft)
        except InputError as error:
            cause = error.cause if isinstance(error, ModelError) else str(error).split(": ")[-1]
            if "positive definite" in cause:
                problem = f"the mass matrix is singular: {cause.rpartition(': ')[2]}"
                raise InputError(f"{problem}; correct the <inertial>, or use --lock") from None
            raise InputError(f"its model is refused: {cause}; fix joints with --lock") from None
    if (rate := _stiffness(model)) > _STIFF:
        notes.append(
            f"the damping makes a light joint stiff: run it with --rate {round(rate, -2):g}"
        )
    with suppress(InputError):
        wheeled_base(robot, [], lambda pairs: pairs[0])
        notes.append("if this robot drives on two wheels, give --model diff_drive instead")
    names = {"coordinates": model.coordinates, "inputs": model.inputs}
    lines = [f"{label:13}{', '.join(items)}" for label, items in names.items()]
    return text, lines + [f"{'note':13}{note}" for note in notes]


def _stiffness(model: Model) -> float:
    """The fastest rate at which the damping acts at the initial state, in 1/s."""
    n, flow, r = len(model.coordinates), model.kernels().flow, list(model.references.values())
    idle = [0.0] * len(model.inputs), [0.0] * n
    nudges = 1e-6 * np.eye(2 * n + 1)[n:, : 2 * n]  # Of each velocity, and then of none.
    rates = np.array([flow((model.initial_state + x).tolist(), *idle, r)[n:] for x in nudges])
    return float(np.abs(np.linalg.eigvals((rates[:-1] - rates[-1]) / 1e-6)).max())


def _parameter_file(
    robot: Robot, wheels: list[str], given: dict[str, float]
) -> tuple[str, list[str]]:
    """The text and the lines to print. What is unknown and matters is left out of the file."""
    base, model = (
        wheeled_base(robot, wheels, partial(ask, "URDF", "wheels")),
        load_model("diff_drive"),
    )
    names = [*model.parameters, "effort_limit"]
    for name in given:
        if name not in names:
            raise InputError(f"--set: {unknown('name', name, names)}")
    known = {name: float(f"{value:.6g}") for name, value in base.values.items()} | given
    zeros = [name for name in _SAFE_AS_ZERO if name not in known and name in names]
    known |= dict.fromkeys(zeros, 0.0)
    physical = {name: known[name] for name in model.parameters if name in known}
    model = model.with_values(physical)
    if known.get("effort_limit", 1.0) <= 0.0:
        raise InputError("--set: effort_limit must be positive")
    rim = known.get("max_wheel_rate", 0.0) * known.get("wheel_radius", 0.0) or math.inf
    speed, yaw_rate = min(rim, _GENTLE_SPEED), 2.0 * rim / known["wheel_separation"]
    values: dict[str, Setting] = {f"model_parameters.{k}": v for k, v in physical.items()}
    values |= {name: known[name] for name in ["effort_limit"] if name in known}
    values |= {
        "state_source": "joint_states",
        "wheel_joints": base.joints,
        "wheel_signs": base.signs,
        "brake_on_stop": True,
        "publish_odometry": True,
        "base_frame": base.frame,
        "max_speed": round(speed, 6),
        "max_yaw_rate": round(min(yaw_rate, _GENTLE_YAW_RATE), 6),
        "runaway_speed": [2.0 * _GENTLE_SPEED, 2.0 * _GENTLE_SPEED, 2.0 * _GENTLE_YAW_RATE],
    }
    if any(base.axle_pose):
        values["axle_pose"] = base.axle_pose
    if math.isfinite(rim):
        values["max_wheel_speed"] = round(rim, 6)
    notes = list(base.notes)
    if zeros:
        notes.append(f"the URDF does not give {', '.join(zeros)}, so each is 0")
    if missing := [name for name in names if name not in known]:
        remedy = "a robot on torque will not start until you add each, as with --set"
        notes.append(f"the URDF does not give {', '.join(missing)}: {remedy}")
    rate = _stiffness(model.with_values({"wheel_friction": 0.0}))
    if rate > _STIFF and set(missing) <= {"effort_limit"}:
        notes.append(
            f"wheel_damping is too stiff for a rate under {round(rate, -2):g} Hz: if it is only "
            "there for a simulator, give --set wheel_damping=0"
        )
    if "max_wheel_rate" not in known:
        notes.append("the URDF gives no top speed: lower max_speed if the robot cannot reach it")
    elif math.isinf(rim):
        notes.append(f"max_wheel_speed is {known['max_wheel_rate']:g} rad/s times wheel_radius")
    notes.append("no URDF gives the delay or the rotors' inertia: `vnhc identify` measures a robot")
    remarks = {f"model_parameters.{name}": "not in the URDF" for name in zeros}
    remarks["max_speed"] = "For a first drive. Raise runaway_speed with these two."
    heading = ["Written by `vnhc import`.", *(f"Note: {note}." for note in notes)]
    lines = [f"{name.rpartition('.')[2]:18}{value}" for name, value in values.items()]
    lines += [f"{'note':18}{note}" for note in notes]
    return parameter_text({"controller": values}, remarks, heading), lines
