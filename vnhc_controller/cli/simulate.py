"""`vnhc simulate`."""

import argparse
import dataclasses
from typing import Any

from vnhc_controller.base.motion_limits import MotionLimits
from vnhc_controller.cli import options
from vnhc_controller.cli.progress import progress_bar
from vnhc_controller.cli.results import write_results
from vnhc_controller.compiled.model import Model, load_model
from vnhc_controller.control.settings import Settings
from vnhc_controller.drive.paths.files.path_file import load_path
from vnhc_controller.drive.paths.guidance import PathGuidance
from vnhc_controller.drive.paths.path import CLOSURES
from vnhc_controller.drive.paths.steering import PathTuning
from vnhc_controller.drive.references import is_pushed
from vnhc_controller.drive.twist_controller import TwistController
from vnhc_controller.drive.velocity_base import commanded_model
from vnhc_controller.errors import InputError
from vnhc_controller.options import Options
from vnhc_controller.ros.bringup.deployment import offline_parameters
from vnhc_controller.ros.runtime.schema import FAMILIES, Interface, Operation, Simulation
from vnhc_controller.sim.loop import SimulationError, simulate
from vnhc_controller.sim.mujoco_plant import MujocoPlant
from vnhc_controller.sim.plant import Plant
from vnhc_controller.sim.rig import Imperfections

# The options that are flags too, each with the name of its value.
_FLAGS: dict[type[Options], dict[str, str]] = {
    Settings: {
        "rate": "HZ",
        "gain": "K[,K...]",
        "law": "LAW",
        "delay": "S",
        "observer_gain": "L",
        "effort_limit": "U[,U...]",
        "disabled_constraints": "NAME[,NAME...]",
        "estimator": "WHEN",
    },
    Imperfections: {
        "position_noise": "SIGMA",
        "velocity_noise": "SIGMA",
        "drop_probability": "P",
        "seed": "N",
        "push": "F,F...",
        "push_frame": "FRAME",
        "encoder_counts": "N",
        "velocity_smoothing": "N",
        "motor_deadband": "U",
        "dry_friction": "U",
        "wheel_size_errors": "E,E",
    },
    PathTuning: {
        "convergence_length": "M",
        "goal_tolerance": "M",
        "goal_heading": "BOOL",
        "heading_tolerance": "RAD",
        "allow_reversing": "BOOL",
    },
    MotionLimits: {name: "LIMIT" for name in MotionLimits.schema() if name != "release_when_idle"},
}
_SHAPING = ("smoothing", "closure")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    parser.add_argument("model", metavar="MODEL", help=options.MODEL_HELP)
    parser.add_argument(
        "--params-file",
        metavar="FILE",
        help="a parameter file, as the launch files take, on top of the shipped tuning; flags win",
    )
    parser.add_argument("--duration", type=float, default=10.0, metavar="S", help="default: 10")
    options.add_set_option(parser)
    options.add_project_option(parser)
    options.add_output_options(parser)
    parser.add_argument("--animate", metavar="FILE", help="write the motion beside mu, as .gif")
    parser.add_argument(
        "--reactions", action="store_true", help="add the constraint forces to the CSV"
    )
    controller = parser.add_argument_group("the controller")
    plant = parser.add_argument_group("the plant alone")
    plant.add_argument("--plant", metavar="MODEL", help="another model, or `mujoco` for diff_drive")
    options.add_set_option(plant, "--plant-set", "the plant's")
    plant.add_argument("--plant-delay", metavar="S", help="the true delay; default: --delay")
    plant.add_argument("--state-rate", type=float, metavar="HZ", help="default: --rate")
    drive = parser.add_argument_group("diff_drive")
    drive.add_argument("--path", metavar="FILE", help="a path to follow")
    drive.add_argument("--smoothing", type=float, metavar="M", help="of the path; default: 0.1")
    drive.add_argument("--closure", choices=CLOSURES, help="of the path; default: auto")
    drive.add_argument(
        "--base-lag", type=float, metavar="S", help="command velocities, to a base with this lag"
    )
    for section, (group, flags) in zip((controller, plant, drive, drive), _FLAGS.items()):
        for name, metavar in flags.items():
            meaning = group.schema()[name].description
            section.add_argument(_flag(name), dest=name, metavar=metavar, help=meaning)


def run(arguments: argparse.Namespace) -> int:
    """Simulate, then print the summary and write the files, even of a run that stopped early."""
    flags = {name: value for name, value in vars(arguments).items() if value is not None}
    own, plant = _from_file(arguments.model, arguments.params_file)
    given = own | flags
    _check_needs(flags, given)
    settings, limits = Settings.from_values(given), MotionLimits.from_values(given)
    flaws = Imperfections.from_values(plant | {k: v for k, v in flags.items() if k != "delay"})
    try:
        delay = flags.get("plant_delay", plant.get("delay", settings.delay))
        flaws = dataclasses.replace(flaws, delay=delay)
    except InputError as error:
        raise InputError(f"--plant-delay: {error}") from None
    slowest = min(given.get("state_rate", settings.rate), settings.rate)
    if 0.0 < slowest < 2.0 / settings.state_timeout:  # Slow on purpose is not stale.
        settings = dataclasses.replace(settings, state_timeout=min(2.0 / slowest, 60.0))
    chosen = options.parse_assignments(arguments.set)
    project = arguments.project or Simulation.from_values(plant).project_initial_state
    model = load_model(arguments.model, _model_values(own) | chosen, project)
    inputs = [model.spec.file, arguments.plant, given.get("path"), arguments.params_file]
    options.check_outputs(arguments.csv, arguments.plot, inputs, {"--animate": arguments.animate})
    guidance = None
    if "path" in given:
        path = load_path(given["path"], **{k: given[k] for k in _SHAPING if k in given})
        pushed = is_pushed(settings)
        guidance = PathGuidance(model, path, limits, PathTuning.from_values(given), pushed=pushed)
    loop: dict[str, Any] = {"system": model, "settings": settings, "guidance": guidance}
    if (lag := given.get("base_lag")) is not None:
        loop = {"system": TwistController(model, settings, guidance, limits=limits, base_lag=lag)}
    try:
        with progress_bar(arguments.duration, "s") as progress:
            trajectory = simulate(
                **loop,
                duration=arguments.duration,
                plant=_plant(model, given, _differences(plant, own, chosen)),
                imperfections=flaws,
                state_rate=given.get("state_rate"),
                progress=progress,
                reactions=arguments.reactions,
            )
    except SimulationError as error:
        if len(error.trajectory.time):
            write_results(error.trajectory, arguments.csv, arguments.plot, arguments.animate)
        raise
    write_results(trajectory, arguments.csv, arguments.plot, arguments.animate)
    return 0


def _from_file(model: str, file: str | None) -> tuple[dict[str, Any], dict[str, Any]]:
    """The controller's values in a parameter file, under the flags' names, and the plant's."""
    if file is None:
        return {}, {}
    values = offline_parameters(model, file)
    own: dict[str, Any] = {k: v for k, v in values["controller"].items() if k != "base_lag"}
    operation = Operation.from_values(own)
    simulation, plant = Simulation.from_values(values["plant"]), values["plant"]
    own |= {"smoothing": operation.path_smoothing, "closure": operation.path_closure}
    for name, value in (
        ("base_lag", Interface.from_values(values["controller"]).lag),
        ("path", operation.path_file or None),
        ("plant", "mujoco" if simulation.physics == "mujoco" else None),
        ("state_rate", simulation.rate if "rate" in plant else None),
    ):
        own |= {} if value is None else {name: value}
    return own, plant


def _model_values(values: dict[str, Any]) -> dict[str, float]:
    """The parameters, references and initial state among a node's values."""
    split = ((*name.partition("."), value) for name, value in values.items())
    return {name: value for family, _, name, value in split if family in FAMILIES["plant"]}


def _differences(
    plant: dict[str, Any], controller: dict[str, Any], chosen: dict[str, float]
) -> dict[str, float]:
    """The model's values that the file gives the plant alone, and that `--set` leaves."""
    shared = _model_values(controller)
    return {k: v for k, v in _model_values(plant).items() if v != shared.get(k) and k not in chosen}


def _flag(name: str) -> str:
    return "--" + name.replace("disabled_constraints", "disable").replace("_", "-")


def _check_needs(flags: dict[str, Any], given: dict[str, Any]) -> None:
    """Refuse a flag that would have no effect."""
    for name in (*_SHAPING, *_FLAGS[PathTuning], *_FLAGS[MotionLimits]):
        users = ("path", "base_lag") if name in _FLAGS[MotionLimits] else ("path",)
        if name in flags and not any(user in given for user in users):
            raise InputError(f"{_flag(name)} needs {' or '.join(map(_flag, users))}")
    for name in ("observer_gain", "effort_limit"):
        if name in flags and "base_lag" in given:
            raise InputError(f"{_flag(name)} is for efforts, and --base-lag commands velocities")


def _plant(model: Model, given: dict[str, Any], values: dict[str, float]) -> Model | Plant:
    """The plant. `--set` reaches the names that it shares with the model, then `--plant-set`."""
    values = values | options.parse_assignments(given["plant_set"], "--plant-set")
    name, lag = given.get("plant"), given.get("base_lag")
    if name in (None, "mujoco"):
        plant = model.with_values(values) if values else model
    else:
        other = load_model(given["plant"], project=model.projects)
        names = {*other.parameters, *other.spec.references, *other.coordinates, *other.velocities}
        plant = other.with_values({k: v for k, v in model.overrides.items() if k in names} | values)
    if name == "mujoco":
        return MujocoPlant(plant, lag)
    return commanded_model(plant, lag)
