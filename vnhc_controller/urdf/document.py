"""The XML of a URDF. Nothing that it points to is opened, and nothing in it is expanded."""

import contextlib
import math
import os
from collections.abc import Iterator, Mapping, Sequence
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from vnhc_controller.errors import InputError, quote
from vnhc_controller.textfile import read_text

MAX_BYTES = 8 << 20
_MAX_NESTING = 64
_LARGEST = 1e30
_UNLIMITED = 1e15  # Converters write 1e16, or the largest float, for no limit.
_XACRO = "this is xacro, not plain URDF ({}): expand it first, by `xacro FILE > robot.urdf`"


def read_xml(path: str | os.PathLike[str]) -> Element:
    """The `robot` element of the file."""
    text, builder, parser = read_text(path, MAX_BYTES), TreeBuilder(), expat.ParserCreate()
    skipped = text[: len(text) - len(text.lstrip())].count("\n")
    depth = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        if (depth := depth + 1) > _MAX_NESTING:
            raise InputError(f"the XML nests deeper than the limit of {_MAX_NESTING}")
        if tag.startswith("xacro:"):
            raise InputError(_XACRO.format(f"it has {quote(tag)}"))
        builder.start(tag, attributes)

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(tag)

    def doctype(name: str, system: str | None, public: str | None, has_subset: int) -> None:
        if system or has_subset:
            raise InputError(
                "a DOCTYPE may declare entities that read other files or fill the memory: "
                "remove it, and write out any entities"
            )

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.StartDoctypeDeclHandler = doctype
    try:
        parser.Parse(text.lstrip(), True)
    except expat.ExpatError as error:
        cause = f"not valid XML: {expat.ErrorString(error.code)}"
        raise InputError(f"{path}: line {error.lineno + skipped}: {cause}") from None
    except InputError as error:
        raise InputError(f"{path}: line {parser.CurrentLineNumber + skipped}: {error}") from None
    root = builder.close()
    if root.tag != "robot":
        cause = f"its top element is {quote(root.tag)}, not 'robot': convert it to URDF first"
        raise InputError(f"{path}: not a URDF: {cause}")
    return root


def text_of(element: Element, attribute: str) -> str:
    """An attribute that must be there."""
    value = element.get(attribute, "").strip()
    if not value:
        raise InputError(f"<{element.tag}> has no `{attribute}`")
    if "${" in value or "$(" in value:
        raise InputError(_XACRO.format(f"it has {quote(value)}"))
    return value


def child_of(element: Element, tag: str) -> Element:
    """A child that must be there."""
    if (child := element.find(tag)) is None:
        raise InputError(f"<{element.tag}> has no <{tag}>")
    return child


def numbers_of(element: Element | None, attribute: str, default: Sequence[float]) -> list[float]:
    """An attribute's numbers, which are as many as in the `default`."""
    if element is None or attribute not in element.attrib:
        return list(default)
    text = text_of(element, attribute)
    try:
        values = [float(word) for word in text.replace("\u2212", "-").split()]
    except ValueError:
        values = []
    if len(values) != len(default) or not all(abs(value) < _LARGEST for value in values):
        need = (
            "a finite number"
            if len(default) == 1
            else f"{len(default)} finite numbers, with spaces"
        )
        hint = " (decimals take a point)" * ("," in text)
        raise InputError(f"<{element.tag} {attribute}> must be {need}, not {quote(text)}{hint}")
    return values


def number_of(element: Element | None, attribute: str, default: float = math.nan) -> float:
    """An attribute's one number."""
    return numbers_of(element, attribute, [default])[0]


def limit_of(element: Element | None, attribute: str) -> float:
    """An attribute of <limit>, or NaN if it is absent or so large that it means no limit."""
    with contextlib.suppress(ValueError):
        if element is not None and abs(float(element.get(attribute, "0"))) >= _UNLIMITED:
            return math.nan
    return number_of(element, attribute)


def unread(element: Element, known: Mapping[str, str]) -> Iterator[str]:
    """The attributes and children of `element` that are not `known`, or that come a second time.

    `known` gives each tag's attributes and children, with spaces. A child that has no entry of its
    own there is not looked into, and may repeat.
    """
    names, seen = known[element.tag].split(), set()
    yield from (f"{key} in <{element.tag}>" for key in element.attrib if key not in names)
    for child in element:
        if child.tag not in names:
            yield f"<{child.tag}> in <{element.tag}>"
        elif child.tag in seen:
            yield f"a second <{child.tag}> in <{element.tag}>"
        elif child.tag in known:
            seen.add(child.tag)
            yield from unread(child, known)
