"""Choose the fits that a recording allows, and run them in order."""

from collections.abc import Callable, Collection
from typing import NamedTuple

import numpy as np

from vnhc_controller.base.wheels import wheels_of
from vnhc_controller.compiled.model import Model
from vnhc_controller.errors import InputError
from vnhc_controller.identification.balance import Balance
from vnhc_controller.identification.base_response import fit_response
from vnhc_controller.identification.dynamics import DELAY, fit_dynamics
from vnhc_controller.identification.fitting.findings import Finding
from vnhc_controller.identification.geometry import Sizes, fit_geometry, reckoned
from vnhc_controller.identification.measurements import Measurements, Series
from vnhc_controller.modelfile.spec import TIME
from vnhc_controller.recordings.columns import effort_columns
from vnhc_controller.recordings.time_axis import interpolated

_DRIVING = {
    "mass": "speed up and slow down",
    "yaw_inertia": "start and stop turning",
    "com_offset": "turn both ways at speed",
    "wheel_inertia": "no drive on the floor tells them apart, and the law needs only the sums",
    "wheel_damping": "drive both slowly and fast",
    "wheel_friction": "drive both slowly and fast, and both ways",
}
_VARY = (
    "to show more, move every coordinate through its range, both ways, slowly and fast. Values "
    "that act alike in every motion need not be told apart"
)
_SPIN = "wheel_inertia"
_NEEDS_POSE = "only an outside pose shows it: record one, with straights and turns both ways"


class Start(NamedTuple):
    """The controller's values that are fitted beside the model's. See `Sizes` for `imbalance`."""

    delay: float
    base_lag: float
    imbalance: float


def identify(
    model: Model,
    measurements: Measurements,
    start: Start,
    held: Collection[str] = (),
    progress: Callable[[float], object] = lambda share: None,
) -> list[Finding]:
    """Fit all that can be fitted but the `held` names. Each fit uses the results before it."""
    if model.spec.impacts:
        raise InputError(f"{model.name} has impacts, and identify cannot fit across them")
    if model.spec.timed and TIME in model.spec.in_dynamics:
        raise InputError(
            f"the equations of motion of {model.name} depend on the time, t, and a recording does "
            "not show when that was 0 for the robot: fit a model without those terms"
        )
    series, findings = measurements.series, []
    outside = series.get("pose") or series.get("odom")
    reasons = dict.fromkeys(held, "as asked")
    if wheels := wheels_of(model):
        sizes = Sizes(wheels.radius, wheels.separation, start.imbalance)
        if (angles := series.get("joint_states")) and outside:
            findings.append(geometry := fit_geometry(angles, outside, sizes, held))
            sizes = Sizes(*(geometry.estimates[name].value for name in sizes._fields))
            model = model.with_values(dict(zip(sizes._fields[:2], sizes)))
            if "pose" not in series:
                geometry.notes.append(
                    "the pose is the odometry's: if that is reckoned from these wheels, these "
                    "are only the sizes that its driver assumes"
                )
        reasons |= dict.fromkeys(sizes._fields[:2], _NEEDS_POSE)
        pose = Series(angles.time, reckoned(angles.values, sizes)) if angles else outside
        positions = _positions(model, None, pose)
    else:
        pose = series.get("odom") or outside
        positions = _positions(model, series.get("joint_states"), pose)

    if "cmd_vel" in series and (pose := series.get("odom") or pose):
        findings.append(fit_response(pose, series["cmd_vel"], start.base_lag, start.delay, held))
    elif efforts := _efforts(model, series, positions):
        commanded = efforts is not series.get("joint_efforts")

        def fitted(first: Model) -> Finding:
            balance = Balance(first, positions, efforts, series.get("references"), commanded)
            return fit_dynamics(balance, start.delay, reasons, _advice(bool(wheels)), progress)

        dynamics = fitted(model)
        if dynamics.warnings and model.parameters.get(_SPIN) and _SPIN not in held:
            other = fitted(model.with_values({_SPIN: 0.0}))
            other.notes.append(f"{_SPIN} was set to 0, since it alone outweighed the whole robot")
            dynamics = dynamics if other.warnings else other
        for name in findings[0].estimates if findings else ():
            dynamics.estimates.pop(name, None)
        if not wheels and any(e.held for n, e in dynamics.estimates.items() if n not in reasons):
            dynamics.notes.append(_VARY)
        if not commanded:
            dynamics.notes.append("the efforts are those in the joint states, so no delay shows")
        findings.append(dynamics)
    if not findings:
        need = "efforts" + ", cmd_vel, or both the wheels and an outside pose" * bool(wheels)
        cause = f"nothing can be fitted: beside the state, the bag needs {need}"
        raise InputError("; ".join([cause, *measurements.notes]))
    return findings


def _advice(wheeled: bool) -> Callable[[str], str]:
    def advice(name: str) -> str:
        if name == DELAY:
            return "change the commands more sharply"
        return _DRIVING.get(name, "") if wheeled else ""

    return advice


def _positions(model: Model, joints: Series | None, pose: Series | None) -> Series:
    """The model's coordinates, at the times of the pose if it has one."""
    pose = pose if model.pose else None
    base = pose or joints
    if base is None or (joints is None and len(model.coordinates) > len(model.pose)):
        names = ", ".join(q for i, q in enumerate(model.coordinates) if i not in model.pose)
        raise InputError(f"the fit needs every coordinate, and no joint states give {names}")
    values = np.zeros((len(base.time), len(model.coordinates)))
    if joints:
        values = interpolated(base.time, *joints)
    if pose:
        values[:, list(model.pose)] = pose.values
    return Series(base.time, values)


def _efforts(model: Model, series: dict[str, Series], positions: Series) -> Series | None:
    """The commands as the model's inputs, or else the efforts that the driver measured."""
    if wrenches := series.get("cmd_wrench"):
        place = interpolated(wrenches.time, *positions)
        references = np.tile(list(model.references.values()), (len(place), 1))
        inputs = effort_columns(model, wrenches.values, np.hstack([place, 0 * place]), references)
        return Series(wrenches.time, inputs) if np.isfinite(inputs).all() else None
    measured = series.get("joint_efforts")
    return series.get("effort_commands") or (
        measured if measured and measured.values.any() else None
    )
