"""Hand a finished run to the user."""

from __future__ import annotations

from vnhc_controller.analysis import plots
from vnhc_controller.analysis.summary import summarize
from vnhc_controller.sim.trajectory import Trajectory


def deliver(trajectory: Trajectory, csv: str | None, plot: str | None) -> None:
    """Write the files that were asked for, and print the summary even if that fails."""
    try:
        if csv is not None:
            trajectory.write_csv(csv)
        if plot is not None:
            plots.plot(trajectory, plot)
    finally:
        print(summarize(trajectory))
