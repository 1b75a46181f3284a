"""The model file of a planar chain of any length."""

from __future__ import annotations

from pathlib import Path

import yaml


def write_chain(folder: Path, links: int) -> Path:
    """A hanging chain with a mass at each joint, whose first joint has no motor.

    Each other joint has a motor, and a virtual constraint that ties it to the first. The
    angles are relative, so the mass matrix is dense and each entry is a long sum.
    """
    joints = range(1, links + 1)
    parameters, definitions = {"g": 9.81}, dict.fromkeys(["a0", "w0", "vx0", "vy0", "y0"], "0")
    for i in joints:
        parameters |= {f"m{i}": 1.0 + 0.1 * i, f"l{i}": 0.5, f"J{i}": 0.05}
        definitions |= {
            f"a{i}": f"a{i - 1} + q{i}",
            f"w{i}": f"w{i - 1} + q{i}_dot",
            f"vx{i}": f"vx{i - 1} + l{i}*w{i}*cos(a{i})",
            f"vy{i}": f"vy{i - 1} + l{i}*w{i}*sin(a{i})",
            f"y{i}": f"y{i - 1} - l{i}*cos(a{i})",
        }
    document = {
        "format": 1,
        "name": f"chain{links}",
        "coordinates": [f"q{i}" for i in joints],
        "parameters": parameters,
        "definitions": definitions,
        "lagrangian": " + ".join(
            f"m{i}/2*(vx{i}^2 + vy{i}^2) + J{i}/2*w{i}^2 - m{i}*g*y{i}" for i in joints
        ),
        "inputs": {f"u{i}": {f"q{i}": 1} for i in joints[1:]},
        "virtual_constraints": {f"c{i}": f"q{i}_dot - 0.1*cos(q1)*q1_dot" for i in joints[1:]},
        "initial_state": {f"q{i}": 0.1 * i for i in joints} | {"q2_dot": 0.5},
    }
    path = folder / f"chain{links}.yaml"
    path.write_text(yaml.safe_dump(document, sort_keys=False), "utf-8")
    return path
