"""Virtual nonholonomic constraints: from a model file to a controller.

The names in `__all__` are the public API, which docs/python-api.md describes. None needs ROS.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from vnhc_controller.analysis.plots import plot
    from vnhc_controller.analysis.summary import Summary, summarize
    from vnhc_controller.base.motion_limits import MotionLimits
    from vnhc_controller.compiled.model import Model, load_model
    from vnhc_controller.control.command import Command, Fault
    from vnhc_controller.control.controller import Controller
    from vnhc_controller.control.references import Schedule
    from vnhc_controller.control.settings import Settings
    from vnhc_controller.drive.paths.files.path_file import load_path
    from vnhc_controller.drive.paths.guidance import PathGuidance
    from vnhc_controller.drive.paths.path import Path
    from vnhc_controller.drive.paths.steering import PathTuning
    from vnhc_controller.drive.twist_controller import TwistController
    from vnhc_controller.drive.twist_guidance import TwistGuidance
    from vnhc_controller.errors import InputError, ModelError, RunError, SingularError, VnhcError
    from vnhc_controller.notebook.deriving import derive
    from vnhc_controller.notebook.mappings import build_model
    from vnhc_controller.notebook.saving import save_model
    from vnhc_controller.notebook.vector_fields import closed_loop, open_loop
    from vnhc_controller.sim.loop import SimulationError, simulate
    from vnhc_controller.sim.mujoco_plant import MujocoPlant
    from vnhc_controller.sim.rig import Imperfections
    from vnhc_controller.sim.trajectory import Trajectory

__version__ = "0.1.0"
__all__ = [
    "Command",
    "Controller",
    "Fault",
    "Imperfections",
    "InputError",
    "Model",
    "ModelError",
    "MotionLimits",
    "MujocoPlant",
    "Path",
    "PathGuidance",
    "PathTuning",
    "RunError",
    "Schedule",
    "Settings",
    "SimulationError",
    "SingularError",
    "Summary",
    "Trajectory",
    "TwistController",
    "TwistGuidance",
    "VnhcError",
    "build_model",
    "closed_loop",
    "derive",
    "load_model",
    "load_path",
    "open_loop",
    "plot",
    "save_model",
    "simulate",
    "summarize",
]

# Names load on first use, so that a node can catch signals before anything slow is imported.
_MODULES = (
    "errors compiled.model control.command control.settings control.controller control.references "
    "base.motion_limits drive.twist_controller drive.twist_guidance drive.paths.guidance "
    "drive.paths.files.path_file sim.loop sim.mujoco_plant analysis.summary analysis.plots "
    "notebook.deriving notebook.mappings notebook.saving notebook.vector_fields"
)


def __getattr__(name: str) -> Any:
    if name in __all__:
        for path in _MODULES.split():
            module = importlib.import_module(f"{__name__}.{path}")
            if hasattr(module, name):
                return getattr(module, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
