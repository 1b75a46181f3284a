"""Helpers that several test modules share."""

import json
from pathlib import Path

import numpy as np
import yaml

from vnhc_controller import load_model

ROOT = Path(__file__).resolve().parent.parent
CASES = ROOT / "test" / "cases"
EXPECTED = json.loads((CASES / "expected.json").read_text())


def write_model(folder, **keys):
    """Write a model file with these keys, and return its path."""
    path = Path(folder) / f"{keys.get('name', 'model')}.yaml"
    document = {"format": 1, "name": "model", **keys}
    path.write_text(yaml.safe_dump(document, sort_keys=False, allow_unicode=True), "utf-8")
    return path


def make_model(folder, **keys):
    return load_model(write_model(folder, **keys))


def departure(time, mu, gain=1.0):
    """The largest distance of μ̂ from μ̂(0)·exp(-gain·t), with t counted from the first row."""
    ideal = mu[0] * np.exp(-np.outer(time - time[0], np.broadcast_to(gain, mu.shape[1])))
    return np.abs(mu - ideal).max()


def figure_eight(points=400):
    s = np.linspace(0.0, 2.0 * np.pi, points)
    return np.column_stack([3.0 * np.sin(s), 1.5 * np.sin(2.0 * s)])
