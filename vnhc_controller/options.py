"""Options that are declared once: type, default, bounds and description.

A group of options is a frozen dataclass that derives from `Options`. The Python API, the command
line and the ROS parameters all validate through it, and docs/parameters.md is written from it.
"""

import dataclasses
import math
import numbers as abstract
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeVar

from vnhc_controller.errors import InputError, quote, unknown

Group = TypeVar("Group", bound="Options")
#: The words that ROS reads as booleans, in lower case.
BOOLEANS = {"true": True, "yes": True, "on": True, "y": True}
BOOLEANS |= {"false": False, "no": False, "off": False, "n": False}


@dataclasses.dataclass(frozen=True)
class Option:
    """How one option is read and documented. `live` options may change while a node runs."""

    default: object
    description: str
    accepts: str
    parse: Callable[[str, object], object]
    live: bool

    def comma_warning(self, name: str, value: object) -> str:
        """A warning if `value` is a list of two that may be meant as one number, or else ""."""
        takes_list = self.accepts.startswith("number or list")
        if not (takes_list and isinstance(value, str) and re.fullmatch(r"[-+]?\d+,\d+", value)):
            return ""
        return (
            f"{name}: the comma makes {value} two values. Write {value.replace(',', '.')} for one, "
            f"or [{value.replace(',', ', ')}] for two"
        )


class Options:
    """Base of option groups: converts and checks every field on construction."""

    def __post_init__(self) -> None:
        for name, option in self.schema().items():
            object.__setattr__(self, name, option.parse(name, getattr(self, name)))

    @classmethod
    def from_values(cls: type[Group], values: Mapping[str, object]) -> Group:
        """The group with those of `values` that are its own, and defaults for the rest."""
        return cls(**{name: values[name] for name in cls.schema() if name in values})

    @classmethod
    def schema(cls) -> dict[str, Option]:
        """The group's options by name, in the order of their declaration."""
        fields = dataclasses.fields(cls)  # type: ignore[arg-type]
        return {field.name: field.metadata["option"] for field in fields}


def to_number(name: str, value: object) -> float:
    """A finite float from a number or its text."""
    try:
        if isinstance(value, bool) or not isinstance(value, (abstract.Real, str)):
            raise ValueError
        result = float(value)
    except (ValueError, OverflowError):
        raise InputError(f"{name} must be a number, not {quote(value)}") from None
    if not math.isfinite(result):
        raise InputError(f"{name} must be finite, not {quote(value)}")
    return result


def one_each(name: str, values: Any, owners: Sequence[str]) -> tuple[float, ...]:
    """Spread one value over all `owners`, or check that there is a value for each."""
    items = tuple(_items(values))
    if len(items) == 1:
        return items * len(owners)
    if len(items) != len(owners):
        raise InputError(
            f"{name} has {len(items)} values: give one, or one for each of {', '.join(owners)}"
        )
    return items


def _items(value: object) -> list[Any]:
    if value is None:
        return []
    if isinstance(value, str):
        text = value.strip().removeprefix("[").removesuffix("]")
        return [item.strip() for item in text.split(",")] if text.strip() else []
    return list(value) if isinstance(value, Iterable) else [value]


@dataclasses.dataclass(frozen=True)
class _Range:
    low: float = 0.0
    high: float = math.inf
    positive: bool = False

    def __str__(self) -> str:
        lower = "> 0" if self.positive else f">= {self.low:g}" if self.low > -math.inf else ""
        upper = f"<= {self.high:g}" if self.high < math.inf else ""
        return " and ".join(filter(None, (lower, upper)))

    def parse(self, name: str, value: object) -> float:
        result = to_number(name, value)
        if not self.low <= result <= self.high or (self.positive and result == 0.0):
            raise InputError(f"{name} must be {self}, not {result:g}")
        return result


def _field(
    default: object,
    description: str,
    accepts: str,
    parse: Callable[[str, object], object],
    live: bool,
) -> Any:
    option = Option(default, description, accepts.strip(), parse, live)
    return dataclasses.field(default=default, metadata={"option": option})


def number(default: float, description: str, *, live: bool = True, **bounds: Any) -> Any:
    """A float. `bounds` are `low` (0 unless given), `high` and `positive`."""
    allowed = _Range(**bounds)
    return _field(default, description, f"number {allowed}", allowed.parse, live)


def numbers(
    default: tuple[float, ...], description: str, *, live: bool = True, **bounds: Any
) -> Any:
    """A tuple of floats, from one number, a list, or text with commas."""
    allowed = _Range(**bounds)

    def parse(name: str, value: object) -> tuple[float, ...]:
        return tuple(allowed.parse(name, item) for item in _items(value))

    return _field(default, description, f"number or list {allowed}", parse, live)


def integer(default: int, description: str, *, live: bool = True) -> Any:
    """A whole number, zero or more."""

    def parse(name: str, value: object) -> int:
        result = _Range(high=2.0**53).parse(name, value)
        if not result.is_integer():
            raise InputError(f"{name} must be a whole number, not {result:g}")
        return int(result)

    return _field(default, description, "integer >= 0", parse, live)


def flag(default: bool, description: str, *, live: bool = True) -> Any:
    """A boolean, or its text."""

    def parse(name: str, value: object) -> bool:
        if str(value).lower() not in BOOLEANS:
            raise InputError(f"{name} must be true or false, not {quote(value)}")
        return BOOLEANS[str(value).lower()]

    return _field(default, description, "true or false", parse, live)


def text(default: str, description: str, *, choices: Sequence[str] = (), live: bool = True) -> Any:
    """A string: any, or one of `choices`."""

    def parse(name: str, value: object) -> str:
        if not isinstance(value, str):
            raise InputError(f"{name} must be text, not {quote(value)}")
        if choices and value not in choices:
            raise InputError(unknown(name, value, choices))
        return value

    return _field(default, description, ", ".join(choices) or "text", parse, live)


def names(default: tuple[str, ...], description: str, *, live: bool = True) -> Any:
    """A tuple of distinct strings, from a list or text with commas."""

    def parse(name: str, value: object) -> tuple[str, ...]:
        items = [item for item in _items(value) if item != ""]
        if not all(isinstance(item, str) for item in items) or len(set(items)) < len(items):
            raise InputError(f"{name} must be a list of distinct names, not {quote(value)}")
        return tuple(items)

    return _field(default, description, "list of names", parse, live)
