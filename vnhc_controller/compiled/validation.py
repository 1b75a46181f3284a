"""The mistakes in a model that only show once it has numbers."""

from collections.abc import Callable, Mapping, Sequence
from typing import TypeVar

import numpy as np

from vnhc_controller.compiled.kernels import Kernel
from vnhc_controller.compiled.projection import nearest, violations
from vnhc_controller.compiled.sampling import nearby_states, where_defined
from vnhc_controller.errors import MATH_ERRORS, InputError, ModelError
from vnhc_controller.modelfile.spec import Spec
from vnhc_controller.vectors import Array, Floats, Matrix, Vector

_Result = TypeVar("_Result")
_REDUNDANT = (
    ". If the coordinates are redundant, as a quaternion's are, add the physical constraint that "
    "ties them, with no velocity in it"
)
_HOW_TO_PROJECT = "use --project, the plant's project_initial_state, or project=True in Python"


def check_signs(spec: Spec, parameters: Mapping[str, float]) -> None:
    """Hold the parameters to the file's `positive` and `nonnegative` lists."""
    for name, value in parameters.items():
        if name in spec.positive and value <= 0.0:
            raise ModelError(spec.file, f"parameters.{name}", f"must be positive, not {value:g}")
        if name in spec.nonnegative and value < 0.0:
            raise ModelError(spec.file, f"parameters.{name}", f"must be 0 or more, not {value:g}")


def check_friction(spec: Spec, values: Mapping[str, float]) -> None:
    """Refuse an impact's `friction` that is negative, or no number, with these `values`."""
    for name, impact in spec.impacts.items():
        try:
            if impact.friction and (value := impact.friction.evaluate(values)) < 0.0:
                raise InputError(f"must be 0 or more, not {value:g}")
        except InputError as error:
            raise ModelError(spec.file, f"impacts.{name}.friction", str(error)) from None


def checked_start(
    spec: Spec,
    bind: Callable[[str], Kernel],
    holonomic: tuple[int, ...],
    values: Mapping[str, float],
    state: Vector,
    project: bool,
) -> Vector:
    """Check the model at its initial `state`, and return that state.

    Args:
        spec: The model file.
        bind: Gives a kernel by name.
        holonomic: The indices of the physical constraints that have no velocity in them.
        values: The parameters, then the references.
        state: The initial state.
        project: Whether a state off the physical constraints is moved onto them, or refused.
    """
    r = tuple(values.values())[len(spec.parameters) :]
    off = next(violations(bind, holonomic, state, r), None)
    start = nearest(bind("project"), state, r) if off else state
    if off is None or start or not off[1]:
        _check_mechanics(spec, bind, holonomic, values, start or state)
    if off is None or (project and start):
        return start
    index, by_position, value = off
    what = "whose rate" if index in holonomic and not by_position else "which"
    name = list(spec.physical_constraints)[index]
    cause = f"is off the physical constraint '{name}', {what} is {value:g} there, not 0; "
    if start:
        changes = zip(spec.coordinates + spec.velocities, state, start, strict=True)
        cause += "the nearest state on it has "
        cause += ", ".join(f"{key} = {new:.9g}" for key, old, new in changes if new != old)
        cause += f". To start there, {_HOW_TO_PROJECT}"
    else:
        cause += "no state on it was found nearby, so give one that is nearer"
    raise ModelError(spec.file, "initial_state", cause)


def _check_mechanics(
    spec: Spec,
    bind: Callable[[str], Kernel],
    holonomic: tuple[int, ...],
    values: Mapping[str, float],
    state: Vector,
) -> None:
    r = tuple(values.values())[len(spec.parameters) :]
    w = (0.0,) * len(r)
    shown = ", ".join(f"{name} = {value:g}" for name, value in values.items())
    where = "at the initial state" + (f", with {shown}" if shown else "")

    def evaluate(key: str, function: Callable[[], _Result]) -> _Result:
        try:
            result = function()
            if np.isfinite(np.asarray(result, dtype=float)).all():
                return result
        except MATH_ERRORS:
            pass
        raise ModelError(spec.file, key, f"is not a finite real number {where}")

    def check_rank(indices: Sequence[int], scale: Array) -> None:
        forms = evaluate("physical_constraints", lambda: bind("physical")(state, r)[0])
        if (rank := _leading_rank(tuple(forms[i] for i in indices), scale)) < len(indices):
            cause = f"is zero or dependent on the constraints before it {where}"
            cause = f"its gradient {cause}" if indices[rank] in holonomic else cause
            raise ModelError(spec.file, f"physical_constraints.{physical[indices[rank]]}", cause)

    physical = list(spec.physical_constraints)
    if holonomic:  # The mass matrix is taken along these.
        evaluate("physical_constraints", lambda: bind("surface")(state, r))
        check_rank(holonomic, np.ones(len(spec.coordinates)))
    mass = np.array(evaluate("lagrangian", lambda: bind("mass")(state, r)))
    if problem := _indefinite(mass, spec.velocities):
        if holonomic:
            problem = "a motion that the holonomic constraints allow has no positive kinetic energy"
        elif np.linalg.eigvalsh(mass)[0] >= -1e-12 * np.trace(mass):
            problem += _REDUNDANT
        cause = f"the mass matrix is not positive definite {where}: {problem}"
        raise ModelError(spec.file, "lagrangian", cause)
    evaluate("lagrangian", lambda: bind("energy")(state, r))
    evaluate("inputs", lambda: bind("inputs")(state, r))
    evaluate("external_force", lambda: bind("power")(state, r)[1])
    evaluate("virtual_constraints", lambda: bind("mu")(state, r, w))
    evaluate("physical_constraints", lambda: bind("physical")(state, r)[1])
    scale = np.sqrt(np.diag(mass))
    check_rank(range(len(physical)), scale)

    def check_independent(key: str, names: Sequence[str], own: Callable[[Floats], Matrix]) -> None:
        """Dependence at some states is a singularity; at all of them it is a mistake."""
        samples = where_defined(lambda x: bind("physical")(x, r)[0] + own(x), nearby_states(state))
        if not samples:
            raise ModelError(spec.file, key, f"is not a finite real number {where}")
        rank = max(_leading_rank(sample, scale) for sample in samples) - len(physical)
        if rank < len(names):
            others = " and the physical constraints" if physical else ""
            cause = f"is zero, or dependent on the {key.replace('_', ' ')} before it{others}"
            raise ModelError(spec.file, f"{key}.{names[rank]}", cause)

    check_independent("inputs", list(spec.inputs), lambda x: bind("inputs")(x, r))
    virtual = list(spec.virtual_constraints)
    check_independent("virtual_constraints", virtual, lambda x: bind("virtual")(x, r, w))
    idle = (0.0,) * len(spec.inputs), (0.0,) * len(scale)
    evaluate("lagrangian", lambda: bind("flow")(state, *idle, r))


def _indefinite(mass: Array, velocities: Sequence[str]) -> str:
    """Why `mass` is not positive definite, in any units, or "" if it is."""
    for name, entry in zip(velocities, np.diag(mass), strict=True):
        if entry <= 0.0:
            return f"its entry for {name} is {entry:g}"
    scale = np.sqrt(np.diag(mass))
    if np.linalg.eigvalsh(mass / scale / scale[:, None])[0] < 1e-12:
        return "some combination of the velocities has no positive kinetic energy"
    return ""


def _leading_rank(forms: Matrix, scale: Array) -> int:
    """How many of `forms`, from the first on, are independent."""
    basis: list[Array] = []
    for form in forms:
        rest = row = form / scale
        for unit in basis:
            rest = rest - (rest @ unit) * unit
        if rest @ rest <= 1e-18 * (row @ row):
            break
        basis.append(rest / np.sqrt(rest @ rest))
    return len(basis)
