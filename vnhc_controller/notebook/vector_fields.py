"""The open and the closed loop as plain functions, for SciPy and python-control.

Each is a `partial`, so that it can be pickled and sent to another process.
"""

import logging
from collections.abc import Callable
from functools import partial

import numpy as np

from vnhc_controller.compiled.model import Model
from vnhc_controller.errors import InputError
from vnhc_controller.notebook.arguments import check_model
from vnhc_controller.options import to_number
from vnhc_controller.vectors import Array, Floats

_LOGGER = logging.getLogger(__name__)


def open_loop(model: Model) -> Callable[..., Array]:
    """The function f(x, u) that gives ẋ, for a state x and a value of each input.

    For a model that names the time it is f(x, u, t).
    """
    _check(model)
    return partial(_open, model)


def closed_loop(model: Model, gain: float | Floats = 1.0) -> Callable[..., Array]:
    """The function f(x) that gives ẋ under u*. It raises `SingularError` where C is singular.

    For a model that names the time it is f(x, t).
    """
    _check(model)
    # A wrong gain is refused here, and not inside a solver. A list of them may change later.
    return partial(_closed, model, model.kernels(gain).gains)


def _check(model: Model) -> None:
    check_model(model)
    if model.spec.impacts:
        _LOGGER.warning("warning: this is %s between impacts: only simulate has them", model.name)


def _open(model: Model, x: Floats, u: float | Floats, t: float | None = None) -> Array:
    _check_order(x)
    values = np.ravel(np.asarray(u, dtype=object)).tolist()
    if len(values) != len(model.inputs):
        names = ", ".join(model.inputs)
        raise InputError(f"u has {len(model.inputs)} entries ({names}), not {len(values)}")
    effort = [to_number(name, value) for name, value in zip(model.inputs, values)]
    flow, push = model.kernels().flow, (0.0,) * len(model.coordinates)
    references = model.references_at(_time(model, t))
    return np.array(model._at(x, lambda state: flow(state, effort, push, references)))


def _closed(model: Model, gain: float | Floats, x: Floats, t: float | None = None) -> Array:
    _check_order(x)
    return _open(model, x, model.law(x, gain, _time(model, t)), t)


def _check_order(x: object) -> None:
    if isinstance(x, (int, float)):
        raise InputError("the state comes first, not the time: give solve_ivp `lambda t, x: f(x)`")


def _time(model: Model, t: float | None) -> float:
    if t is None and model.spec.timed:
        raise InputError(f"{model.name} depends on the time: give t as the last argument")
    return 0.0 if t is None else to_number("t", t)
