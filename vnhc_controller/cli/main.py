"""Choose a subcommand, and turn errors into a message and an exit status."""

import argparse
import importlib
import io
import logging
import os
import sys
from collections.abc import Sequence

from vnhc_controller import __version__
from vnhc_controller.errors import InputError, VnhcError

# Each is a module here, with add_arguments(parser) and run(arguments) -> exit status.
_COMMANDS = {
    "models": "list the built-in models",
    "import": "write a model file or a parameter file from a URDF",
    "identify": "fit a model's parameters to a recorded bag",
    "check": "validate a model, and test transversality",
    "derive": "print a model's geometry and its law",
    "analyze": "tell whether the motion on the constraint is stable",
    "simulate": "close the loop offline",
    "demo": "run the controller and plant nodes over DDS (needs ROS)",
    "motor-test": "turn one wheel briefly, to check its motor (needs ROS)",
    "report": "summarise and plot a recorded bag",
    "export": "write a model's law as C99",
}
_MODULES = {"motor-test": "motor_test", "import": "robot.import_urdf", "identify": "robot.identify"}


def main(argv: Sequence[str] | None = None) -> int:
    """Run `vnhc`. The status is 0 for success, 2 for bad input and 1 for a run that failed."""
    words = list(sys.argv[1:] if argv is None else argv)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # A terminal may have no μ.
            stream.reconfigure(errors="backslashreplace")
    logging.basicConfig(format="%(message)s")
    logging.getLogger("vnhc_controller").setLevel(logging.INFO)
    parser = argparse.ArgumentParser(
        prog="vnhc", description="Make a mechanical system obey virtual nonholonomic constraints."
    )
    parser.add_argument("--version", action="version", version=f"vnhc_controller {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    try:
        for name, summary in _COMMANDS.items():
            command = commands.add_parser(name, help=summary, description=summary)
            if words[:1] == [name]:  # Only this one is imported.
                module = importlib.import_module(f"vnhc_controller.cli.{_MODULES.get(name, name)}")
                module.add_arguments(command)
                command.set_defaults(run=module.run)
        arguments = parser.parse_args(words)
        status: int = arguments.run(arguments)
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (VnhcError, OSError, MemoryError) as error:
        print(f"vnhc: error: {error or type(error).__name__}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        print("vnhc: interrupted", file=sys.stderr)
        return 130
    return status
