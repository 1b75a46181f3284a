"""A whitelist parser for the arithmetic in model files.

    sum     = product (("+" | "-") product)*
    product = signed (("*" | "/") signed)*
    signed  = ("+" | "-") signed | atom (("^" | "**") signed)?
    atom    = number | name | function "(" sum ("," sum)* ")" | "(" sum ")"

The result is a tree of `Node`s. No part of the text is ever run as code.
"""

import math
import re
from collections.abc import Callable, Mapping

from vnhc_controller.errors import InputError, quote, unknown
from vnhc_controller.modelfile.tree import FUNCTIONS, MAX_DEPTH, Node, number, operation

MAX_LENGTH = 20_000
#: A function of one argument that belongs to one file, such as `momentum` or a curve.
Function = Callable[[Node], Node]

_TOKEN = re.compile(
    r"\s*(?:(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    r"|(?P<name>[^\W\d][\w\u0300-\u036f]*)|(?P<sign>\*\*|[-+*/^(),])|(?P<other>\S))"
)
_TYPOGRAPHY = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\xd7": "*", "\xb7": "*", "\u22c5": "*", "²": "^2", "³": "^3"}
)
_ALIASES = {"ln": "log", "Abs": "abs"} | {f"arc{f}": f"a{f}" for f in ("sin", "cos", "tan", "tan2")}
_ADVICE = {
    ",": "decimals take a point",
    "=": "write a constraint a = b as a - (b)",
    ">": "write a condition a > b as a - (b)",
    "<": "write a condition a < b as b - (a)",
    "'": "the velocity of x is x_dot",
    "[": "brackets are round",
    "{": "brackets are round",
}
_PI = Node("pi", value=math.pi)


def parse(
    text: str, scope: Mapping[str, Node], functions: Mapping[str, Function] | None = None
) -> Node:
    """Parse `text`, in which the names of `scope` stand for their nodes, beside `functions`."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"the expression is longer than the limit of {MAX_LENGTH} characters")
    parser = _Parser(text.translate(_TYPOGRAPHY).strip(), scope, functions or {})
    tree = parser.sum()
    parser.expect("")
    return tree


def constant(text: str) -> float:
    """The value of an expression that names no variable, such as `pi/2` or `1e-3`."""
    return parse(text, {}).evaluate({})


def _unexpected(token: str) -> InputError:
    advice = f": {_ADVICE[token]}" if token in _ADVICE else ""
    return InputError(f"unexpected {quote(token)}{advice}")


class _Parser:
    def __init__(
        self, text: str, scope: Mapping[str, Node], functions: Mapping[str, Function]
    ) -> None:
        self._scope, self._functions = scope, functions
        self._depth = 0
        tokens = [(m.lastgroup or "", m.group().strip()) for m in _TOKEN.finditer(text)]
        self._ahead = [("end", ""), *reversed(tokens)]

    def expect(self, sign: str) -> None:
        kind, token = self._ahead.pop()
        if token == sign:
            return
        if kind == "end":
            raise InputError(
                f"'{sign}' is missing at the end (inside braces, quote an expression with a comma)"
            )
        if kind in ("name", "number") or token == "(":
            raise InputError(f"an operator is missing before {quote(token)}: write products with *")
        raise _unexpected(token)

    def sum(self) -> Node:
        terms = [self._product()]
        while sign := self._take("+", "-"):
            term = self._product()
            terms.append(operation("neg", term) if sign == "-" else term)
        return operation("add", *terms) if len(terms) > 1 else terms[0]

    def _take(self, *signs: str) -> str:
        return self._ahead.pop()[1] if self._ahead[-1][1] in signs else ""

    def _product(self) -> Node:
        factors = [self._signed()]
        while sign := self._take("*", "/"):
            factor = self._signed()
            factors.append(operation("inv", factor) if sign == "/" else factor)
        return operation("mul", *factors) if len(factors) > 1 else factors[0]

    def _signed(self) -> Node:
        self._depth += 1
        if self._depth > MAX_DEPTH:
            raise InputError(f"the expression nests deeper than the limit of {MAX_DEPTH}")
        if sign := self._take("+", "-"):
            node = operation("neg", self._signed()) if sign == "-" else self._signed()
        else:
            node = self._atom()
            if self._take("^", "**"):
                node = operation("pow", node, self._signed())
        self._depth -= 1
        return node

    def _atom(self) -> Node:
        kind, token = self._ahead.pop()
        if kind == "number":
            return number(float(token))
        if kind == "name":
            return self._call(token) if self._take("(") else self._name(token)
        if token == "(":
            node = self.sum()
            self.expect(")")
            return node
        raise _unexpected(token) if token else InputError("a value is missing at the end")

    def _name(self, name: str) -> Node:
        if name in self._scope:
            return self._scope[name]
        if name in ("pi", "π") and name not in self._functions:
            return _PI
        if name in FUNCTIONS or name in self._functions:
            raise InputError(f"{name} is a function: write {name}(...)")
        raise InputError(unknown("name", name, [*self._scope, "pi"]))

    def _call(self, written: str) -> Node:
        own = self._functions.get(written)
        name = _ALIASES.get(written, written)
        if not own and name not in FUNCTIONS:
            if name in self._scope:
                raise InputError(f"{name} is not a function: write products with *")
            raise InputError(unknown("function", name, [*self._functions, *FUNCTIONS]))
        arguments = [self.sum()]
        while self._take(","):
            arguments.append(self.sum())
        self.expect(")")
        arity = 2 if not own and name in ("atan2", "min", "max") else 1
        if len(arguments) != arity:
            raise InputError(f"{written} takes {arity} argument(s), not {len(arguments)}")
        return own(*arguments) if own else operation(name, *arguments)
