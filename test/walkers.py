"""Models with impacts, and the compass gait worked out by hand."""

import numpy as np
import yaml
from scipy.integrate import solve_ivp

from vnhc_controller.modelfile.catalog import find_model


def gallery_keys(name):
    return yaml.safe_load(find_model(name).read_text("utf-8"))


def _spoke(turn):
    return {
        "th": f"th {turn} 2*half",
        "x": f"x + sin(th) - sin(th {turn} 2*half)",
        "z": f"z + cos(th) - cos(th {turn} 2*half)",
    }


#: A point mass on spokes of length 1. An impact keeps cos(2·half) of the rate.
RIMLESS = {
    "coordinates": ["th", "x", "z"],
    "parameters": {"half": 0.3, "slope": 0.08},
    "lagrangian": "((x_dot + cos(th)*th_dot)^2 + (z_dot - sin(th)*th_dot)^2)/2"
    " + 1e-9*th_dot^2 - 9.81*(z + cos(th))",
    "physical_constraints": {"along": "x_dot", "up": "z_dot"},
    "impacts": {
        "ahead": {"when": "th - slope - half", "relabel": _spoke("-")},
        "behind": {"when": "slope - half - th", "relabel": _spoke("+")},
    },
    "initial_state": {"th": "slope - half", "th_dot": 1.5},
}

#: The gallery's compass, by its hip's position and the angle between its legs.
COMPASS_BY_HIP = {
    "coordinates": ["height", "split", "along", "leg"],
    "definitions": {"other": "leg + split", "other_dot": "leg_dot + split_dot"},
    "lagrangian": "5*(along_dot^2 + height_dot^2)"
    " + 2.5*((along_dot - cos(leg)*leg_dot/2)^2 + (height_dot + sin(leg)*leg_dot/2)^2)"
    " + 2.5*((along_dot - cos(other)*other_dot/2)^2 + (height_dot + sin(other)*other_dot/2)^2)"
    " - 9.81*(20*height - 2.5*(cos(leg) + cos(other)))",
    "physical_constraints": {
        "a": "2*(along_dot - cos(leg)*leg_dot)",
        "b": "-height_dot - sin(leg)*leg_dot",
    },
    "impacts": {
        "strike": {
            "when": "leg + other - pi/30",
            "if": "-split - 0.1",
            "relabel": {"leg": "other", "split": "-split"},
        }
    },
    "initial_state": {
        "leg": -0.2186688,
        "split": 0.5420574,
        "leg_dot": 1.092384,
        "split_dot": -0.7150101,
        "along_dot": "cos(0.2186688)*1.092384",
        "height_dot": "sin(0.2186688)*1.092384",
    },
}


def compass_step(state, slope):
    """From just after one impact to just after the next: the state there, and the seconds taken.

    The state is stance, swing and their rates. The impact conserves the angular momentum of the
    whole about the new foot, and of the trailing leg about the hip.
    """

    def mass(cos):
        return np.array([[16.25, -2.5 * cos], [-2.5 * cos, 1.25]])

    def flow(t, x):
        sin = 2.5 * np.sin(x[0] - x[1])
        force = [
            9.81 * 17.5 * np.sin(x[0]) + sin * x[3] ** 2,
            -9.81 * 2.5 * np.sin(x[1]) - sin * x[2] ** 2,
        ]
        return [*x[2:], *np.linalg.solve(mass(np.cos(x[0] - x[1])), force)]

    def strike(t, x):
        return x[0] + x[1] - 2 * slope

    strike.direction = 1
    run = solve_ivp(flow, (0, 0.9), state, "DOP853", events=strike, rtol=1e-11, atol=1e-12)
    time, x = next((t, x) for t, x in zip(run.t_events[0], run.y_events[0]) if x[0] - x[1] > 0.1)
    cos = np.cos(x[0] - x[1])
    before = np.array([[15 * cos - 1.25, -1.25], [-1.25, 0.0]]) @ x[2:]
    after = np.array([mass(cos).sum(axis=0), mass(cos)[1]])
    return np.array([x[1], x[0], *np.linalg.solve(after, before)]), time
