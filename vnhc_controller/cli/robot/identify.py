"""`vnhc identify`."""

import argparse
import dataclasses
import math
from collections.abc import Collection
from functools import partial

import numpy as np

from vnhc_controller.analysis import plots
from vnhc_controller.base.wheels import wheels_of
from vnhc_controller.cli import options
from vnhc_controller.cli.io.bags import RecordedRun, add_bag_options
from vnhc_controller.cli.io.editable import check_replaceable, write_editable
from vnhc_controller.cli.io.parameters import parameter_text
from vnhc_controller.cli.io.questions import ask
from vnhc_controller.cli.progress import progress_bar
from vnhc_controller.control.settings import Settings
from vnhc_controller.errors import InputError, RunError, unknown
from vnhc_controller.identification.dynamics import DELAY
from vnhc_controller.identification.fitting.findings import CAVEAT, Estimate, Finding
from vnhc_controller.identification.measurements import Collector, Measurements
from vnhc_controller.identification.procedure import Start, identify
from vnhc_controller.recordings.topics import printable, select_pose
from vnhc_controller.ros.bringup.parameter_files import Setting
from vnhc_controller.ros.runtime.schema import Interface, Operation

_USED = "odom joint_states effort_commands cmd_wrench cmd_vel references clock"
_MULTIPLIERS = "wheel_radius_multipliers"
_UNMEASURED = "unmeasured_parameters"
_INNER = {"delay": DELAY, _MULTIPLIERS: "wheel_imbalance"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    parser.add_argument("--model", required=True, metavar="MODEL", help=options.MODEL_HELP)
    options.add_set_option(parser, whose="the first value of a")
    parser.add_argument("--delay", type=float, metavar="S", help="the first value of the delay")
    parser.add_argument("--output", required=True, metavar="FILE", help="the parameter file")
    parser.add_argument("--plot", metavar="FILE", help="write plots, as .png, .svg or .pdf")
    parser.add_argument(
        "--hold", action="append", default=[], metavar="NAME,...", help="values not to fit"
    )
    add_bag_options(parser).add_argument(
        "--pose", metavar="TOPIC", help="the pose from motion capture or SLAM, or `none`"
    )


def run(arguments: argparse.Namespace) -> int:
    """Read the bag, fit, print what was found, and write the files."""
    recorded = RecordedRun(arguments, chosen := options.parse_assignments(arguments.set))
    model, (left, right) = recorded.model, recorded.wheels.wheel_radius_multipliers
    held = [name.strip() for text in arguments.hold for name in text.split(",")]
    names = [*model.parameters, *_INNER, "base_lag"]
    if strangers := [name for name in held if name not in names]:
        raise InputError(f"--hold: {unknown('name', strangers[0], names)}")
    held = [name if name in model.parameters else _INNER.get(name, name) for name in held]
    delay = Settings.from_values(recorded.given).delay
    lag = Interface.from_values(recorded.in_file["controller"]).base_lag
    if wheels := wheels_of(model):  # The multipliers that are written have a mean of 1.
        model = model.with_values({"wheel_radius": wheels.radius * (left + right) / 2.0})
    options.check_outputs(None, arguments.plot, recorded.inputs, {"--output": arguments.output})
    check_replaceable(arguments.output, "identify")

    measurements = _read(recorded, arguments.pose)
    start = Start(delay, lag, (right - left) / (right + left))
    with progress_bar(100, "of the fit") as progress, np.errstate(all="ignore"):
        findings = identify(model, measurements, start, held, lambda share: progress(100 * share))
    estimates = {name: Estimate(value) for name, value in model.parameters.items()}
    if arguments.delay is not None:
        estimates[DELAY] = Estimate(delay)
    if wheels and (left, right) != (1.0, 1.0):
        estimates["wheel_imbalance"] = Estimate(start.imbalance)
    for finding in findings:
        estimates.update(finding.estimates)
        print("\n".join(finding.lines()))
    if rest := [name for name in model.parameters if not estimates[name].remark()]:
        print(f"Held, since only a drive on efforts shows them: {', '.join(rest)}")
    if unmeasured := _unmeasured(recorded, estimates, chosen):
        print(
            f"note: neither given nor fitted: {', '.join(unmeasured)}. The file lists them as "
            f"{_UNMEASURED}, so a real robot that needs one will not start. Give each with --set "
            "and fit again, since the fitted values rest on them"
        )
    fitted = any(estimate.uncertainty >= 0.0 for estimate in estimates.values())
    for note in [CAVEAT] * fitted + measurements.notes:
        print(f"note: {note}")
    text = _parameter_file(recorded, estimates, findings, unmeasured)
    print(write_editable(arguments.output, text, "identify"))
    if arguments.plot is not None:
        from vnhc_controller.identification.figure import draw_findings

        try:
            plots.save(draw_findings(findings), arguments.plot)
        except OSError as error:
            raise RunError(f"cannot write {arguments.plot}: {error.strerror or error}") from None
    return 0


def _unmeasured(
    recorded: RecordedRun, estimates: dict[str, Estimate], chosen: Collection[str]
) -> list[str]:
    """The parameters that were neither given nor fitted, now or by the fit that wrote the file."""
    model = recorded.model
    listed = Operation.from_values(recorded.in_file["controller"]).unmeasured_parameters
    given = {*model.overrides}.difference(listed).union(chosen)
    unfitted = (name for name in model.parameters if math.isnan(estimates[name].uncertainty))
    return [name for name in unfitted if name not in given]


def _read(recorded: RecordedRun, pose: str | None) -> Measurements:
    model = recorded.model
    with recorded.opened(every_state=True) as (bag, selection):
        kinds = {topic: kind for topic, kind in selection.kinds.items() if kind in _USED.split()}
        if model.pose and (topic := select_pose(bag.types, selection, pose, partial(ask, "bag"))):
            kinds[topic] = "pose"
        has_pose = not {"odom", "pose"}.isdisjoint(kinds.values())
        collector = Collector(model, recorded.sensors, recorded.wheels, has_pose)
        with progress_bar(sum(bag.counts[topic] for topic in kinds), "messages") as progress:
            bag.play(kinds, collector, progress)
        measurements = collector.measurements(bag.first_arrival)
    if pose == "none" and "joint_states" in measurements.series and wheels_of(model):
        measurements.series.pop("odom", None)
    notes = [f"read {', '.join(map(printable, kinds))}", *bag.notes, *measurements.notes]
    return dataclasses.replace(measurements, notes=notes)


def _parameter_file(
    recorded: RecordedRun,
    estimates: dict[str, Estimate],
    findings: list[Finding],
    unmeasured: list[str],
) -> str:
    """The file that the run had, with the driver's conventions from flags, and the `estimates`."""
    old = {k: value for k, value in recorded.in_file["controller"].items() if k != _UNMEASURED}
    values: dict[str, Setting] = {**old, **recorded.conventions()}
    remarks = {}
    for name, estimate in estimates.items():
        value: Setting = (
            float(f"{estimate.value:.6g}") if estimate.uncertainty >= 0 else estimate.value
        )
        if name in recorded.model.parameters:
            key = f"model_parameters.{name}"
        elif name == "wheel_imbalance":
            key, value = _MULTIPLIERS, [round(1.0 + s * estimate.value, 7) for s in (-1, 1)]
        else:
            key = "delay" if name == DELAY else name
        values[key], remarks[key] = value, estimate.remark() or "held"
    for name in unmeasured:
        remarks[f"model_parameters.{name}"] += " (not measured)"
    if unmeasured:
        values[_UNMEASURED] = unmeasured
        remarks[_UNMEASURED] = "Take off each that you have checked, and the line with the last."
    # Where another node only repeated a value that has changed, it now takes the controller's.
    # A plant's delay is its own.
    stale = {
        name: value for name, value in old.items() if values[name] != value and name != "delay"
    }
    others = {
        role: {name: value for name, value in own.items() if stale.get(name) != value}
        for role, own in recorded.in_file.items()
    }
    heading = ["Written by `vnhc identify`.", f"Note: {CAVEAT}."]
    heading += [f"Warning: {warning}." for finding in findings for warning in finding.warnings]
    return parameter_text({**others, "controller": values}, remarks, heading)
