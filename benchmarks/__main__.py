"""Run every benchmark, or those that are named, and print one table."""

import importlib
import sys

from benchmarks.figure import report

NAMES = (
    "nodes disc law exported_c simulate bag compile_time robustness path_following sensors "
    "floors robots by_hand plugin endurance"
)

modules = (importlib.import_module(f"benchmarks.{name}") for name in sys.argv[1:] or NAMES.split())
report(figure for module in modules for figure in module.measure())
