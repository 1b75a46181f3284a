"""`vnhc simulate`."""

from __future__ import annotations

import argparse
import dataclasses

from vnhc_controller.cli import common
from vnhc_controller.cli.progress import progress_bar
from vnhc_controller.cli.results import deliver
from vnhc_controller.compiled.model import Model, load_model
from vnhc_controller.control.settings import Settings
from vnhc_controller.guidance.follower import PathGuidance
from vnhc_controller.guidance.path_file import load_path
from vnhc_controller.sim.loop import SimulationError, simulate
from vnhc_controller.sim.mujoco_plant import MujocoPlant
from vnhc_controller.sim.plant import Plant
from vnhc_controller.sim.rig import Imperfections

# Flag: the option that it sets, and the name of its value.
_SETTINGS = {
    "--rate": ("rate", "HZ"),
    "--gain": ("gain", "K[,K...]"),
    "--law": ("law", "LAW"),
    "--delay": ("delay", "S"),
    "--observer-gain": ("observer_gain", "L"),
    "--effort-limit": ("effort_limit", "U[,U...]"),
    "--disable": ("disabled_constraints", "NAME[,NAME...]"),
}
_IMPERFECTIONS = {
    "--position-noise": ("position_noise", "SIGMA"),
    "--velocity-noise": ("velocity_noise", "SIGMA"),
    "--drop-probability": ("drop_probability", "P"),
    "--seed": ("seed", "N"),
    "--push": ("push", "F,F..."),
    "--push-frame": ("push_frame", "FRAME"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    parser.add_argument("model", metavar="MODEL", help=common.MODEL_HELP)
    parser.add_argument("--duration", type=float, default=10.0, metavar="S", help="default: 10")
    common.add_set(parser)
    parser.add_argument("--path", metavar="FILE", help="a CSV path for diff_drive to follow")
    common.add_outputs(parser)
    controller = parser.add_argument_group("the controller")
    plant = parser.add_argument_group("the plant alone")
    plant.add_argument("--plant", metavar="MODEL", help="another model, or `mujoco` for diff_drive")
    common.add_set(plant, "--plant-set", "the plant's")
    plant.add_argument("--plant-delay", metavar="S", help="the true delay; default: --delay")
    plant.add_argument("--state-rate", type=float, metavar="HZ", help="default: --rate")
    for group, flags, options in (
        (controller, _SETTINGS, Settings),
        (plant, _IMPERFECTIONS, Imperfections),
    ):
        for flag, (name, metavar) in flags.items():
            group.add_argument(
                flag, dest=name, metavar=metavar, help=options.schema()[name].description
            )


def run(arguments: argparse.Namespace) -> int:
    """Simulate, then print the summary and write the files, even of a run that stopped early."""
    given = {name: value for name, value in vars(arguments).items() if value is not None}
    settings = Settings(**{k: given[k] for k, _ in _SETTINGS.values() if k in given})
    flaws = Imperfections(
        delay=given.get("plant_delay", settings.delay),
        **{k: given[k] for k, _ in _IMPERFECTIONS.values() if k in given},
    )
    slowest = min(given.get("state_rate", settings.rate), settings.rate)
    if 0.0 < slowest < 2.0 / settings.state_timeout:  # Slow on purpose is not stale.
        settings = dataclasses.replace(settings, state_timeout=min(2.0 / slowest, 60.0))
    model = common.chosen_model(arguments)
    common.check_outputs(
        arguments.csv, arguments.plot, [model.spec.file, arguments.plant, arguments.path]
    )
    guidance = None
    if arguments.path is not None:
        pushed = "speed" in settings.disabled_constraints
        guidance = PathGuidance(model, load_path(arguments.path), pushed=pushed)
    try:
        with progress_bar(arguments.duration, "s") as progress:
            trajectory = simulate(
                model,
                arguments.duration,
                settings,
                guidance=guidance,
                plant=_plant(model, arguments),
                imperfections=flaws,
                state_rate=arguments.state_rate,
                progress=progress,
            )
    except SimulationError as error:
        if len(error.trajectory.time):
            deliver(error.trajectory, arguments.csv, arguments.plot)
        raise
    deliver(trajectory, arguments.csv, arguments.plot)
    return 0


def _plant(model: Model, arguments: argparse.Namespace) -> Model | Plant:
    """The plant. `--set` reaches the names that it shares with the model, then `--plant-set`."""
    values = common.assignments(arguments.plant_set, "--plant-set")
    if arguments.plant in (None, "mujoco"):
        same = model.with_values(values) if values else model
        return MujocoPlant(same) if arguments.plant else same
    other = load_model(arguments.plant)
    names = {*other.parameters, *other.references, *other.coordinates, *other.velocities}
    return other.with_values({k: v for k, v in model.overrides.items() if k in names} | values)
