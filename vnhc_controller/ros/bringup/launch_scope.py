"""Keep a launch file's arguments apart from those of the files that are included beside it.

All of them share one scope, and Nav2's bring-up puts `autostart` and `params_file` there. The
scope does not show who set a value, and launch does not tell a file who included it, so the
include action is looked up on the call stack. If it is not found, a robot stays inactive.
"""

import inspect
from collections.abc import Callable, Mapping

from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription, OpaqueFunction
from launch.logging import get_logger
from launch.utilities import normalize_to_list_of_substitutions, perform_substitutions

from launch import Action, LaunchContext, LaunchDescription
from vnhc_controller.errors import InputError, unknown
from vnhc_controller.ros.bringup.launch_arguments import Argument


class _ListedArgument(DeclareLaunchArgument):
    """`--show-args` lists it, but it neither sets a default in the scope nor checks a value."""

    def execute(self, context: LaunchContext) -> None:
        return None


def scoped_description(
    arguments: Mapping[str, Argument], actions: Callable[[Mapping[str, str]], list[Action]]
) -> LaunchDescription:
    """A launch description that calls `actions` with the value of each of its `arguments`."""
    loader, before = _includer()  # An include loads its file before it sets what it passes.

    def build(context: LaunchContext) -> list[Action]:
        include, scope = _includer()[0], context.launch_configurations
        passed = _passed_names(include, context) & set(arguments) if include else set()
        given = _own_values(arguments, context, passed if include else set(scope) - {"autostart"})
        if include is loader:
            for name in passed:
                del scope[name]
            scope.update({name: before[name] for name in passed if name in before})
        return actions(given)

    listed = [
        _ListedArgument(name, default_value=default, description=description, choices=choices)
        for name, (default, description, choices) in arguments.items()
    ]
    return LaunchDescription([*listed, OpaqueFunction(function=build)])


def _own_values(
    arguments: Mapping[str, Argument], context: LaunchContext, passed: set[str]
) -> dict[str, str]:
    """What was `passed` to this file, or else was typed on the command line, or the default."""
    scope = context.launch_configurations
    typed = dict(word.split(":=", 1) for word in context.argv if ":=" in word)
    typed.pop("autostart", None)  # Typed for a file that includes this one, it may be Nav2's.
    values = {}
    for name, (default, _, choices) in arguments.items():
        values[name] = scope[name] if name in passed else typed.get(name, default)
        if choices and values[name] not in choices:
            raise InputError(f"{name}: {unknown('value', values[name], choices)}")
    if others := [f"{k}:={scope[k]}" for k, own in values.items() if scope.get(k, own) != own]:
        get_logger("vnhc_controller").warning(
            f"these are another launch file's, and are not used here: {' '.join(others)}. "
            "To use one, pass it in the include's launch_arguments"
        )
    return values


def _passed_names(include: IncludeLaunchDescription, context: LaunchContext) -> set[str]:
    names = (normalize_to_list_of_substitutions(name) for name, _ in include.launch_arguments)
    return {perform_substitutions(context, name) for name in names}


def _includer() -> tuple[IncludeLaunchDescription | None, dict[str, str]]:
    """The innermost include that is under way, and a copy of the scope as it is now."""
    frame = inspect.currentframe()
    while frame := frame and frame.f_back:
        # It is `self` while it loads a file, and `entity` while launch visits that file's actions.
        action = frame.f_locals.get("self", frame.f_locals.get("entity"))
        context = frame.f_locals.get("context")
        if isinstance(action, IncludeLaunchDescription) and isinstance(context, LaunchContext):
            return action, dict(context.launch_configurations)
    return None, {}
