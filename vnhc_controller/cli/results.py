"""Hand a finished run to the user."""

from __future__ import annotations

from vnhc_controller.sim.trajectory import Trajectory


def deliver(trajectory: Trajectory, csv: str | None, plot: str | None) -> None:
    """Write the files that were asked for."""
    if csv is not None:
        trajectory.write_csv(csv)
