"""A robot on the model's own physics, driven a few seconds at a time."""

import math

import numpy as np

from benchmarks import driving
from vnhc_controller import Imperfections, Path, load_model
from vnhc_controller.drive.velocity_base import velocity_base
from vnhc_controller.sim.plant import ModelPlant
from vnhc_controller.sim.rig import Rig

TORQUE, CMD_VEL = {"effort_limit": 3.0}, {"base_lag": 0.1}


class Journey:
    """`values` are the controller's parameters, and `flaws` the plant's. It runs at 50 Hz.

    A base on cmd_vel has the `true_lag` in seconds, or else the declared one.
    """

    def __init__(self, path=None, start=None, flaws=None, true_lag=None, **values):
        model, values = load_model("diff_drive", start or {}), {"rate": 50.0, **values}
        path = path if path is None or isinstance(path, Path) else Path(path)
        self.controller = driving.controller(model, path, {**driving.shipped(), **values})
        self.guidance = self.controller.guidance
        plant = self.controller.driven if true_lag is None else velocity_base(model, true_lag)
        self.rig = Rig(ModelPlant(plant), Imperfections(**flaws or {}))
        self.rows = []

    @property
    def pose(self):
        return np.array(self.rig.plant.state[:3])

    @property
    def arrived(self):
        return bool(self.guidance.tracking and self.guidance.tracking.arrived)

    @property
    def track(self):
        """Rows of x, y, heading, speed and yaw rate."""
        return np.array(self.rows)

    @property
    def turned(self):
        """All its turning, left and right, in degrees."""
        return math.degrees(np.abs(np.diff(self.track[:, 2])).sum())

    def drive(self, seconds, until_arrival=False):
        rig = self.rig
        for _ in range(round(50 * seconds)):
            rig.send(self.controller.step(rig.time, rig.measure()).effort)
            rig.run_until(rig.time + 0.02)
            state = rig.plant.state
            self.rows.append([*state[:3], *self.controller.model.body_velocity(state)[::2]])
            if until_arrival and self.arrived:
                break
        return self

    def finish(self, x, y, heading=None, within=20.0):
        """Drive until it arrives, and check that it is there."""
        self.drive(within, until_arrival=True)
        assert self.arrived, (self.pose, self.guidance.tracking)
        assert math.dist(self.pose[:2], (x, y)) <= 0.026
        assert heading is None or abs(math.remainder(self.pose[2] - heading, math.tau)) <= 0.051
        return self

    def passed(self, x, y):
        """How near it has been to a point."""
        return np.hypot(*(self.track[:, :2] - (x, y)).T).min()
