"""Generate C99 for a model's laws, with its parameters baked in. docs/export.md has the API."""

import math
import re
import textwrap
from collections.abc import Iterable, Sequence
from string import Template

from vnhc_controller.codegen.graph import Value
from vnhc_controller.codegen.program import Program, naming_model_file
from vnhc_controller.compiled.kernels import MIN_TRANSVERSALITY
from vnhc_controller.compiled.model import Model
from vnhc_controller.control import laws, limits
from vnhc_controller.control.history import LONGEST_STEP, MOST_STEPS
from vnhc_controller.errors import ModelError
from vnhc_controller.export.c_limits import LIMITS
from vnhc_controller.export.c_printer import ARRAYS, CPrinter, entries
from vnhc_controller.export.c_step import ALLOW_FOR_BULGE, BULGE, KERNELS, STEP
from vnhc_controller.export.c_templates import HEADER, PIECEWISE, SOURCE, SPLINE
from vnhc_controller.textfile import spell_out

NO_IMPACTS = "The C code has no impacts: detect each yourself, and pass the relabelled state."


def generate_c(model: Model) -> dict[str, str]:
    """The text of the header and of the source, by file name."""
    if not model.constraints:
        raise ModelError(model.spec.file, "virtual_constraints", "with none, there is no law")
    with naming_model_file(model.spec):
        program = Program(model.spec, range(len(model.constraints)))
        printer = CPrinter(program, model)
        effort, inverse = program.law.effort(), program.law.inverse()
        flow = program.dynamics.velocity + program.dynamics.acceleration(program.arguments["u"])
    program.graph.limit = math.inf
    prefix = f"vnhc_{_identifier(model.name).lower()}"
    references, timed = tuple(model.spec.references), model.spec.timed
    second_order = 2 in model.relative_degrees
    groups = {
        "STATE": model.coordinates + model.velocities,
        "REFERENCE": references,
        "CONSTRAINT": model.constraints,
        "INPUT": model.inputs,
    }
    formulas = _law_fields(printer, effort) | _step_fields(printer, inverse, flow)
    fields = {
        **formulas,
        "name": prefix,
        "NAME": prefix.upper(),
        "parameters": "".join(
            f"\n *   {_ascii(name)} = {value!r}" for name, value in model.parameters.items()
        ),
        "impacts": _about_impacts(model),
        "time": "double t, " * timed,
        "t": "t, " * timed,
        "time_of_point": "(p)->t, " * timed,
        "start_time": "t" if timed else "0.0",
        "about_time": "t:           seconds since the loop started.\n * " * timed,
        "indices": "\n".join(_enum(prefix.upper(), *group) for group in groups.items()),
        "references": _list(repr(model.references[name]) for name in references),
        "gains": _list("1.0" for _ in model.constraints),
        "usable": _usable(model),
        "splines": _splines(program, " ".join(formulas.values())),
        "allow_for_bulge": ALLOW_FOR_BULGE * second_order,
        "iterations": laws.MAX_ITERATIONS,
        "tolerance": laws.TOLERANCE,
        "rounding": laws.ROUNDING / laws.TOLERANCE,
        "trust": laws.TRUST,
        "spread": limits.SPREAD,
        "longest_step": LONGEST_STEP,
        "most_steps": MOST_STEPS,
    }
    source = SOURCE + KERNELS + BULGE * second_order + LIMITS + STEP
    return {
        f"{prefix}.h": Template(HEADER).substitute(fields),
        f"{prefix}.c": Template(source).substitute(fields),
    }


def _about_impacts(model: Model) -> str:
    return f"\n *\n * {NO_IMPACTS}" if model.spec.impacts else ""


def _law_fields(printer: CPrinter, effort: list[Value]) -> dict[str, str]:
    """The formulas of `mu` and `law`."""
    program = printer.program
    coupling = [entry for row in program.law.coupling for entry in row]
    law, law_results = printer.statements(effort + program.measures)
    mu, mu_results = printer.statements(program.law.mu)
    defined, defined_results = printer.statements(program.law.mu + coupling)
    return {
        "mu": mu,
        "mu_results": _list(mu_results),
        "defined": defined,
        "defined_results": _list(defined_results),
        "law": law,
        "transversal": _transversal(law_results[len(effort) :]),
        "law_results": _list(law_results[: len(effort)]),
    }


def _step_fields(
    printer: CPrinter, inverse: list[list[Value]], flow: list[Value]
) -> dict[str, str]:
    """The bodies of the functions that `step` calls."""
    program = printer.program
    law, lower, zero = program.law, program.dynamics.lower, program.graph.number(0.0)
    parts = {
        **entries("out->mu", law.mu),
        **entries("out->drift", law.drift),
        **entries("out->inverse", inverse),
    }
    terms, measures = printer.assignments(parts, program.measures)
    level_rates = [lower(c.rate) if c.degree == 2 else zero for c in program.equations.virtual]
    vectors = {"mu_at": law.mu, "flow": flow, "level_rates": level_rates}
    return {
        "terms": terms,
        "terms_transversal": _transversal(measures),
        "coupling": printer.assignments(entries("out", law.coupling))[0],
        **{key: printer.assignments(entries("out", vector))[0] for key, vector in vectors.items()},
    }


def _transversal(measures: list[str]) -> str:
    return "\n        && ".join(f"{text} >= {MIN_TRANSVERSALITY**2!r}" for text in measures)


def _splines(program: Program, code: str) -> str:
    """The definition of each spline that `code` calls."""
    texts = [
        Template(SPLINE).substitute(
            name=op,
            knots=_wrapped(map(repr, spline.knots)),
            cubics=_wrapped(_list(map(repr, cubic)) for cubic in spline.cubics(order)),
            count=len(spline.knots) - 1,
            period=repr(spline.period),
        )
        for (spline, order), op in program.graph.splines.items()
        if f"{op}(" in code
    ]
    return PIECEWISE * bool(texts) + "".join(texts)


def _wrapped(items: Iterable[str]) -> str:
    return textwrap.fill(
        ", ".join(items),
        100,
        initial_indent=" " * 8,
        subsequent_indent=" " * 8,
        break_on_hyphens=False,
    )


def _usable(model: Model) -> str:
    """A test that every argument is finite and no gain is negative, with one branch for most."""
    references, gains = len(model.spec.references), len(model.constraints)
    sizes = zip(ARRAYS.values(), (len(model.initial_state), references, references, gains))
    total = _sum(
        [f"{array}[{i}]" for array, size in sizes for i in range(size)] + ["t"] * model.spec.timed
    )
    return " && ".join([f"isfinite({total})", *(f"gains[{i}] >= 0.0" for i in range(gains))])


def _sum(terms: Sequence[str]) -> str:
    half = len(terms) // 2
    return f"({_sum(terms[:half])} + {_sum(terms[half:])})" if half else terms[0]


def _list(items: Iterable[str]) -> str:
    return "{" + (", ".join(items) or "0.0") + "}"  # C has no empty array.


def _enum(prefix: str, kind: str, names: Sequence[str]) -> str:
    labels = [_identifier(name).upper() for name in names]
    if len(set(labels)) < len(labels):  # Such as m and M.
        labels = [f"{label}_{i}" for i, label in enumerate(labels)]
    lines = [f"    {prefix}_{kind}_{label}, /* {_ascii(n)} */\n" for label, n in zip(labels, names)]
    return f"enum {{\n{''.join(lines)}    {prefix}_NUM_{kind}S\n}};\n"


def _identifier(text: str) -> str:
    """ASCII letters, digits and underscores. Greek letters are spelled out."""
    return re.sub("[^A-Za-z0-9]+", "_", spell_out(text))[:64].strip("_") or "unnamed"


def _ascii(name: str) -> str:
    """A checked name, for a comment: it has no punctuation that could end one."""
    return name.encode("ascii", "xmlcharrefreplace").decode()
