"""A model from a mapping: it is written as the text of a model file, and read as any other."""

import numbers
import re
import unicodedata
from collections.abc import Callable, KeysView, Mapping, ValuesView
from typing import Any

import yaml

from vnhc_controller.compiled.model import Model
from vnhc_controller.errors import InputError, ModelError, quote
from vnhc_controller.modelfile.document import MAX_BYTES
from vnhc_controller.modelfile.reader import FORMAT, parse_spec
from vnhc_controller.modelfile.spec import velocity_names

_FILE = "<mapping>"  # What errors name in place of a file.
_MAX_NESTING = 8
_DECLARING = "coordinates", "parameters", "references", "definitions", "curves"
# How many keys deep a single value stands. There, a matrix of one entry is that entry.
_VALUE_DEPTH = {"lagrangian": 1, "inputs": 3, "impacts": 3, "curves": 5}


def build_model(keys: Mapping[str, Any], project: bool = False) -> Model:
    """A model from the keys of a model file, of which `format` and `name` may be left out.

    A name may be a SymPy symbol, a function of time such as `dynamicsymbols` gives, or its first
    derivative. An expression may be text, a number, or a SymPy expression or equation. A force may
    be a list or a matrix, with an entry for each coordinate. `project` is as for `load_model`.

    Raises:
        ModelError: As for a file, with the key and the cause.
    """
    if not isinstance(keys, Mapping):
        raise InputError(f"expected a mapping, not {quote(keys)}: load_model reads a file")
    document = _Plain().document({"format": FORMAT, "name": "model", **keys})
    source = yaml.safe_dump(document, sort_keys=False, allow_unicode=True, width=100)
    if len(source.encode()) > MAX_BYTES:
        raise _too_large()
    try:
        spec = parse_spec(_FILE, source)
    except ModelError as error:
        raise ModelError(_FILE, re.sub(r" ?\(?line \d+\)?$", "", error.key), error.cause) from None
    return Model(spec, {}, project)


def _too_large() -> ModelError:
    return ModelError(_FILE, "", f"as a file it is over the limit of {MAX_BYTES // 1024} KiB")


class _Plain:
    """Turns a user's objects into dictionaries, lists, text and numbers."""

    def __init__(self) -> None:
        from vnhc_controller.symbolic import from_sympy

        self._sympy, self._entries = from_sympy, 0

    def document(self, keys: Mapping[str, Any]) -> dict[str, Any]:
        document: dict[str, Any] = self._collected(keys, ())
        declared = {key: self._names(document.get(key), key) for key in _DECLARING}
        names = {name for group in declared.values() for name in group}
        names.update(velocity_names(tuple(declared["coordinates"])))
        functions = {*declared["curves"], *({"momentum"} - names)}
        writer = self._sympy.Transcriber(names, functions, declared["parameters"])
        self._forces_by_name(document, declared["coordinates"])

        # A long part is defined just before the definition that first has it, or after them all.
        definitions: dict[str, Any] = {}
        if isinstance(given := document.get("definitions"), dict):
            for name, value in given.items():
                text = _printed(value, ("definitions", name), writer.text)
                definitions |= {**writer.parts, name: text}
            document["definitions"] = definitions
        document = dict(_printed(document, (), writer.text))
        if writer.parts and (isinstance(given, dict) or not given):
            document["definitions"] = definitions | writer.parts
        return document

    def _collected(self, value: Any, path: tuple[str, ...]) -> Any:
        """`value` as dictionaries with names for keys, and lists. SymPy's scalars stay."""
        self._entries += 1
        if self._entries > MAX_BYTES:
            raise _too_large()
        if len(path) > _MAX_NESTING:
            raise ModelError(_FILE, path[0], f"it nests deeper than the limit of {_MAX_NESTING}")
        if isinstance(value, Mapping):
            named = {self._name(key, path): item for key, item in value.items()}
            if len(named) < len(value):
                raise ModelError(_FILE, _key(path), "two keys have the same name")
            return {key: self._collected(item, (*path, key)) for key, item in named.items()}
        if hasattr(type(value), "tolist"):  # Of NumPy or SymPy. One row or column is a list.
            matrix, value = len(getattr(value, "shape", ())) == 2, value.tolist()
            if matrix and (len(value) == 1 or all(len(row) == 1 for row in value)):
                value = [entry for row in value for entry in row]
                scalar = len(path) >= _VALUE_DEPTH.get(path[0], 2)
                value = value[0] if scalar and len(value) == 1 else value
        if isinstance(value, (list, tuple, range, KeysView, ValuesView)):
            return [self._collected(item, (*path, "")) for item in value]
        return value if self._sympy.is_symbolic(value) else _scalar(value, path)

    def _name(self, key: object, path: tuple[str, ...]) -> str:
        try:
            return _normal(key if isinstance(key, str) else self._sympy.name_of(key))
        except InputError as error:
            raise ModelError(_FILE, _key(path), str(error)) from None

    def _names(self, group: object, key: str) -> list[str]:
        return [self._name(x, (key,)) for x in group] if isinstance(group, (dict, list)) else []

    def _forces_by_name(self, document: dict[str, Any], coordinates: list[str]) -> None:
        def by_name(force: Any, key: str) -> Any:
            if not isinstance(force, list) or not coordinates:
                return force
            if len(force) != len(coordinates):
                cause = (
                    f"it has {len(force)} entries: give one for each of {', '.join(coordinates)}"
                )
                raise ModelError(_FILE, key, cause)
            return {name: entry for name, entry in zip(coordinates, force) if entry != 0}

        if "external_force" in document:
            document["external_force"] = by_name(document["external_force"], "external_force")
        if isinstance(inputs := document.get("inputs"), dict):
            document["inputs"] = {k: by_name(force, f"inputs.{k}") for k, force in inputs.items()}


def _scalar(value: object, path: tuple[str, ...]) -> object:
    if isinstance(value, bool) and path[0].endswith("_constraints"):
        raise ModelError(_FILE, _key(path), f"Python has made {value} of a == b: write Eq(a, b)")
    if value is None or isinstance(value, bool):
        return value
    if isinstance(value, str):
        return _normal(value)
    if isinstance(value, numbers.Real):
        try:
            return int(value) if isinstance(value, int) and abs(value) < 2**53 else float(value)
        except OverflowError:
            raise ModelError(_FILE, _key(path), "a number is too large to be finite") from None
    cause = f"expected text, a real number or a SymPy expression, not a {type(value).__name__}"
    raise ModelError(_FILE, _key(path), cause)


def _printed(value: Any, path: tuple[str, ...], text: Callable[[Any], str]) -> Any:
    """`value` with the `text` of each SymPy expression in it."""
    if isinstance(value, dict):
        return {key: _printed(item, (*path, key), text) for key, item in value.items()}
    if isinstance(value, list):
        return [_printed(item, path, text) for item in value]
    if value is None or isinstance(value, (str, int, float)):
        return value
    try:
        return _normal(text(value))
    except (InputError, RecursionError) as error:
        cause = str(error) if isinstance(error, InputError) else "the expression nests too deeply"
        raise ModelError(_FILE, _key(path), cause) from None


def _normal(text: str) -> str:
    """As a file's text is when it has been read."""
    return unicodedata.normalize("NFC", text)


def _key(path: tuple[str, ...]) -> str:
    return ".".join(filter(None, path))
