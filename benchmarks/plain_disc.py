"""The disc under u*, scripted with SymPy and SciPy alone: the peer of `vnhc simulate`.

Usage: python plain_disc.py DURATION TOLERANCE. It prints the final state.
"""

import sys

import numpy as np
import sympy as sp
from scipy.integrate import solve_ivp


def main(duration: float, tolerance: float) -> None:
    """Derive the closed loop, and sample it at 100 Hz."""
    q = sp.Matrix(sp.symbols("x y theta phi"))
    v = sp.Matrix(sp.symbols("x_dot y_dot theta_dot phi_dot"))
    cos, sin = sp.cos(q[3]), sp.sin(q[3])
    fields = sp.diag(2.0, 2.0, 1.5, 1.1).inv() * sp.Matrix([[1, 0], [0, 1], [-cos, -sin], [1, 1]])
    mu = sp.Matrix([v[0] - v[2] * cos, v[1] - v[2] * sin])
    law = (mu.jacobian(v) * fields).LUsolve(-mu - mu.jacobian(q) * v)
    flow = sp.lambdify([[*q, *v]], [*v, *(fields * law)], "math", cse=True)
    solution = solve_ivp(
        lambda t, x: flow(x.tolist()),
        (0.0, duration),
        [1.0, 1.0, np.pi, np.pi / 2, 0.5, 8.0, 0.1, -0.1],
        method="DOP853",
        t_eval=np.linspace(0.0, duration, round(100 * duration) + 1),
        rtol=tolerance,
        atol=tolerance,
    )
    print(*solution.y[:, -1])


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
