"""Model files for the engine's tests, and their mechanics by SymPy's own LagrangesMethod."""

import numpy as np
import sympy as sp
from sympy.physics.mechanics import LagrangesMethod, dynamicsymbols

PARTICLE = {
    "coordinates": ["x", "y"],
    "parameters": {"m": 2},
    "lagrangian": "m/2*(x_dot^2 + y_dot^2)",
    "inputs": {"u": {"x": 1}},
    "virtual_constraints": {"c": "x_dot - y_dot"},
}

# C = cos(theta), which is singular at a quarter turn.
TURNING = {
    "coordinates": ["x", "y", "theta"],
    "lagrangian": "(x_dot^2 + y_dot^2 + theta_dot^2)/2",
    "inputs": {"u": {"x": 1}},
    "virtual_constraints": {"c": "x_dot*cos(theta) + y_dot*sin(theta)"},
    "initial_state": {"x_dot": 1, "y_dot": 1, "theta_dot": 1},
}


def random_system(seed):
    """A curved metric, a potential, drag, and constraints that are linear, affine or nonlinear."""
    rng = np.random.default_rng(seed)
    physical, virtual, spare = seed % 2, 1 + seed % 3, seed // 3 % 2
    n = max(physical + virtual + spare, 3)
    q = [f"q{i}" for i in range(n)]
    v = [f"{name}_dot" for name in q]

    def wave():
        return f"({rng.uniform(-0.25, 0.25):.3f})*{rng.choice(['sin', 'cos'])}({rng.choice(q)})"

    def form(i):
        return {name: f"{int(i == j)} + {wave()}" for j, name in enumerate(q)}

    def linear(i):
        return " + ".join(f"({entry})*{name}_dot" for name, entry in form(i).items())

    extras = ["0", wave(), f"0.1*tanh({v[0]}*{v[-1]})"]
    kinetic = [f"(2 + {wave()})*{a}^2/2 + {wave()}*{a}*{b}" for a, b in zip(v, v[1:] + v[:1])]
    return {
        "coordinates": q,
        "lagrangian": " + ".join([*kinetic, f"9*{wave()}*{q[0]}", f"{wave()}*{v[1]}"]),
        "external_force": {q[1]: f"-0.3*{v[1]} + {wave()}"},
        "inputs": {f"u{i}": form(i) for i in range(virtual + spare)},
        "physical_constraints": {f"p{i}": linear(n - 1) for i in range(physical)},
        "virtual_constraints": {
            f"c{i}": f"{linear(i)} + {rng.choice(extras)}" for i in range(virtual)
        },
    }


def random_state(model, rng):
    """A state on the physical constraints."""
    state = rng.uniform(-1.5, 1.5, len(model.initial_state)).tolist()
    return model.kernels().project(state, tuple(model.references.values()))


def function_of_state(keys, texts):
    """The expressions `texts`, read by SymPy and not by the package."""
    names = [*keys["coordinates"], *(f"{name}_dot" for name in keys["coordinates"])]
    function = sp.lambdify(sp.symbols(names), [sp.sympify(text) for text in texts], "math")
    return lambda state: np.array(function(*state), dtype=float)


def lagranges_method(keys):
    """The function (state, effort) -> d(state)/dt."""
    names = keys["coordinates"]
    n, q, pushes = len(names), dynamicsymbols(" ".join(names)), sp.symbols(f"push:{len(names)}")
    v = [coordinate.diff() for coordinate in q]
    scope = dict(zip([*names, *(f"{name}_dot" for name in names)], q + v))
    lagrangian = sp.sympify(keys["lagrangian"], scope) + sum(f * x for f, x in zip(pushes, q))
    constraints = [sp.sympify(c, scope) for c in keys["physical_constraints"].values()]
    method = LagrangesMethod(lagrangian, q, nonhol_coneqs=constraints or None)
    method.form_lagranges_equations()
    plain = sp.symbols(f"s:{2 * n}")
    swap = dict(zip(q + v, plain))
    matrices = [m.xreplace(swap) for m in (method.mass_matrix_full, method.forcing_full)]
    equations = sp.lambdify([plain, pushes], matrices)
    forms = [keys["external_force"], *keys["inputs"].values()]
    forces = function_of_state(keys, [form.get(name, "0") for form in forms for name in names])

    def flow(state, effort):
        push = np.array([1.0, *effort]) @ forces(state).reshape(-1, n)
        return np.linalg.solve(*equations(state, push)).ravel()[: 2 * n]

    return flow
