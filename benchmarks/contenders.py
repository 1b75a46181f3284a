"""The paper's u* as other tools would compute it, and a fair way to time them."""

from __future__ import annotations

import math
import statistics
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from vnhc_controller import Model
from vnhc_controller.modelfile.tree import Node

SYSTEMS = ("sleigh", "disc")


def printed_law(model: Model, tool: Any, state: Sequence[Any], gain: Sequence[Any]) -> list[Any]:
    """The law as the paper prints it, simplified by its authors, with numbers for parameters.

    `tool` is the module that has `sin` and `cos`.
    """
    m, inertia = model.parameters["m"], model.parameters["I"]
    if model.name == "sleigh":
        _, _, theta, vx, vy, turn = state
        sin, cos = tool.sin(theta), tool.cos(theta)
        return [-m * turn * (cos * vx + sin * vy) - m * gain[0] * (vx * sin - vy * cos)]
    _, _, _, phi, vx, vy, roll, turn = state
    sin, cos, scale = tool.sin(phi), tool.cos(phi), m / (inertia + m)
    first = -gain[0] * (vx - roll * cos) - turn * roll * sin
    second = -gain[1] * (vy - roll * sin) + turn * roll * cos
    return [
        scale * ((inertia + m * sin**2) * first - m * cos * sin * second),
        scale * ((inertia + m * cos**2) * second - m * cos * sin * first),
    ]


def derived_law(model: Model, casadi: Any, state: Sequence[Any], gain: Sequence[Any]) -> list[Any]:
    """The law as CasADi derives it from a model with no references or physical constraints."""
    spec, n = model.spec, len(model.coordinates)
    values = {**model.parameters, **dict(zip(model.coordinates + model.velocities, state))}
    operators = {
        "add": lambda *terms: sum(terms),
        "mul": lambda *factors: math.prod(factors),
        "neg": lambda x: -x,
        "inv": lambda x: 1 / x,
        "pow": pow,
    }

    def build(node: Node | None) -> Any:
        if node is None or not node.args:
            return node.evaluate(values) if node else 0.0
        return (operators.get(node.op) or getattr(casadi, node.op))(*map(build, node.args))

    q, v = casadi.vertcat(*state[:n]), casadi.vertcat(*state[n:])
    lagrangian = build(spec.lagrangian)
    mass, momentum = casadi.hessian(lagrangian, v)
    force = casadi.gradient(lagrangian, q) - casadi.jacobian(momentum, q) @ v
    forms = casadi.blockcat(
        [[build(f.get(c)) for f in spec.inputs.values()] for c in spec.coordinates]
    )
    mu = casadi.vertcat(*map(build, spec.virtual_constraints.values()))
    rows = casadi.jacobian(mu, v)
    drift = casadi.jacobian(mu, q) @ v + rows @ casadi.solve(mass, force)
    coupling = rows @ casadi.solve(mass, forms)
    return list(casadi.vertsplit(casadi.solve(coupling, -casadi.vertcat(*gain) * mu - drift)))


def casadi_law(model: Model, with_gain: bool, law: Callable[..., list[Any]] = printed_law) -> Any:
    """`law` as a CasADi function of the state, and of the gains if `with_gain`."""
    import casadi

    state = casadi.SX.sym("x", len(model.initial_state))
    gain = casadi.SX.sym("k", len(model.constraints))
    gains = casadi.vertsplit(gain) if with_gain else [1.0] * len(model.constraints)
    effort = casadi.vertcat(*law(model, casadi, casadi.vertsplit(state), gains))
    return casadi.Function("reference", [state, gain][: 1 + with_gain], [effort], {"cse": True})


def random_states(model: Model, count: int) -> Any:
    """Seeded states, one a row."""
    return np.random.default_rng(0).uniform(-3.0, 3.0, (count, len(model.initial_state)))


def interleaved(timers: Mapping[str, Callable[[], float]], rounds: int) -> dict[str, float]:
    """The median of each timer. They take turns, so that a change of load falls on all alike."""
    times: dict[str, list[float]] = {name: [] for name in timers}
    for _ in range(rounds):
        for name, timer in timers.items():
            times[name].append(timer())
    return {name: statistics.median(values) for name, values in times.items()}
