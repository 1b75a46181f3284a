"""`vnhc check`."""

import argparse
import math
import sys
import textwrap
from collections.abc import Mapping

from vnhc_controller.analysis.remainder.findings import headline
from vnhc_controller.analysis.remainder.study import WORK, study_remainder
from vnhc_controller.cli import options
from vnhc_controller.compiled.kernels import MIN_TRANSVERSALITY
from vnhc_controller.compiled.model import Model
from vnhc_controller.compiled.survey import Survey
from vnhc_controller.control.settings import Settings
from vnhc_controller.errors import DegreeError, InputError, RunError, quote
from vnhc_controller.modelfile.expression import constant
from vnhc_controller.options import one_each
from vnhc_controller.vectors import Floats

#: Below this margin the law needs twenty times the acceleration that a physical constraint would.
NEARLY_SINGULAR = 0.05
_LEAST_EIGENVALUE = 1e-9
_MAX_SAMPLES = 1_000_000
_CHART = "the chart is singular there, so choose other coordinates for a motion that goes near"
_MOMENTUM = (
    "the margin is low all around the initial state. If a constraint has a momentum written out, "
    "with rounded numbers or without a parameter, write momentum(COORDINATE) instead"
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    parser.add_argument("model", metavar="MODEL", help=options.MODEL_HELP)
    options.add_set_option(parser)
    options.add_project_option(parser)
    parser.add_argument(
        "--range",
        action="append",
        default=[],
        metavar="NAME=LOW:HIGH",
        help="where to sample a coordinate, velocity, reference or t; may be repeated",
    )
    parser.add_argument("--samples", type=int, default=1000, metavar="N", help="default: 1000")
    parser.add_argument(
        "--gain", default="1", metavar="K[,K...]", help="for the run on the constraint; default: 1"
    )
    parser.add_argument("--strict", action="store_true", help="exit with status 1 on a warning too")


def run(arguments: argparse.Namespace) -> int:
    """Report on the model. The status is 1 if transversality fails at the initial state."""
    if not 1 <= arguments.samples <= _MAX_SAMPLES:
        raise InputError(f"--samples must be from 1 to {_MAX_SAMPLES}, not {arguments.samples}")
    ranges = dict(map(_range, arguments.range))
    model = options.chosen_model(arguments)
    gain = one_each("gain", Settings(gain=arguments.gain).gain, model.constraints)
    survey = Survey(model, ranges, arguments.samples)
    print(f"{model.name}: the model file is valid.")
    for label, names in (
        ("coordinates", model.coordinates),
        ("inputs", model.inputs),
        ("virtual constraints", model.constraints),
        ("physical constraints", model.spec.physical_constraints),
    ):
        print(f"  {label:22}{', '.join(names) or 'none'}")
    if model.spec.impacts:
        print(f"  {'impacts':22}{', '.join(model.spec.impacts)}")
    if model.constraints:
        degrees = (
            f"{name}: {degree}" + " or more" * (degree > 2)
            for name, degree in zip(model.constraints, model.relative_degrees)
        )
        print(f"  {'relative degree':22}{', '.join(degrees)}")
    box = ", ".join(f"{name}={low:.3g}:{high:.3g}" for name, (low, high) in survey.ranges.items())
    print(
        textwrap.fill(f"Sampling {arguments.samples} states in {box}", 100, subsequent_indent="  ")
    )

    initial, warnings = 1.0, _mechanical_warnings(survey, arguments.samples)
    if model.constraints:
        initial = _transversality(model, survey, warnings)
    if initial >= MIN_TRANSVERSALITY:
        _remainder(model, gain, warnings)
    for warning in warnings:
        print(f"warning: {warning}")
    sys.stdout.flush()
    if initial < MIN_TRANSVERSALITY:
        cause = _cause(model)
        raise RunError(f"{model.spec.file}: transversality fails at the initial state: {cause}")
    if warnings and arguments.strict:
        raise RunError(f"{model.spec.file}: {len(warnings)} warning(s), with --strict")
    if not model.constraints:
        print("There is no virtual constraint, so there is no law to test.")
    elif warnings:
        print("Transversality holds at the initial state, but mind the warnings.")
    else:
        print("Transversality holds at the initial state and at every state searched.")
    return 0


def _cause(model: Model) -> str:
    """Why there is no law at the initial state."""
    if name := model.kernels().unreached:
        return str(DegreeError(name, MIN_TRANSVERSALITY))
    if _singular_chart(model, {}):
        return _CHART
    try:
        model.margin(model.initial_state)
    except RunError:
        return "a derivative of a virtual constraint is not finite there"
    return "C is singular, so the inputs cannot move every virtual constraint"


def _transversality(model: Model, survey: Survey, warnings: list[str]) -> float:
    """Print the margins, add to `warnings`, and return the margin at the initial state."""
    print(f"Transversality margin (1 is best; the controller stops below {MIN_TRANSVERSALITY:g}):")
    try:
        initial = model.margin(model.initial_state)
    except RunError:  # A constraint such as the speed has no gradient at rest.
        initial = 0.0
    print(f"  {'at the initial state':22}{initial:.3g}")
    if MIN_TRANSVERSALITY <= initial < NEARLY_SINGULAR:
        warnings.append("transversality nearly fails at the initial state: expect large inputs")
    if initial < NEARLY_SINGULAR and _may_miss_a_momentum(model):
        warnings.append(_MOMENTUM)
    if (worst := survey.margin()) is not None:
        print(f"  {'least found':22}{min(worst.value, initial):.3g}")
        if worst.where and worst.value < NEARLY_SINGULAR and _singular_chart(model, worst.where):
            warnings.append(f"the law cannot be computed {_at(worst.where)}: {_CHART}")
        elif worst.where and worst.value < MIN_TRANSVERSALITY:
            warnings.append(f"transversality fails {_at(worst.where)}: C is singular there")
        elif worst.where and worst.value < NEARLY_SINGULAR:
            warnings.append(f"transversality nearly fails {_at(worst.where)}: expect large inputs")
    return initial


def _may_miss_a_momentum(model: Model) -> bool:
    """Whether a constraint may have degree one only because it is not quite on a momentum."""
    suspect = 1 in model.relative_degrees and not model.kernels().unreached
    return suspect and not model.transversal_somewhere(NEARLY_SINGULAR)


def _remainder(model: Model, gain: Floats, warnings: list[str]) -> None:
    """Print the verdict of `vnhc analyze`, or add it to `warnings` if it is `unstable`."""
    study = study_remainder(model, gain, WORK / 4.0)
    settled = study.gait.reached if study.gait else study.limit.steady or study.limit.orbit
    if study.verdict == "unstable" and not settled:
        study = study_remainder(model, gain)  # A longer run may reach a limit cycle.
    where = "with the impacts" if model.spec.impacts else "on the constraint"
    if study.verdict == "unstable" or (model.spec.impacts and study.limit.problem):
        warnings.append(f"{where}, {headline(study)} (see `vnhc analyze`)")
    else:
        print(f"{where.capitalize()}, {headline(study)}.")


def _singular_chart(model: Model, where: Mapping[str, float]) -> bool:
    state = zip(model.coordinates + model.velocities, model.initial_state)
    return model.kernels().singular_chart(
        [where.get(name, value) for name, value in state],
        [where.get(name, value) for name, value in model.references.items()],
    )


def _mechanical_warnings(survey: Survey, samples: int) -> list[str]:
    warnings = []
    count, where = survey.undefined()
    if count:
        warnings.append(
            f"the model is not defined at {count} of {samples} samples, as {_at(where)}"
        )
    if (worst := survey.definiteness()) is not None and worst.value < _LEAST_EIGENVALUE:
        warnings.append(f"the mass matrix stops being positive definite {_at(worst.where)}")
    return warnings


def _at(where: Mapping[str, float]) -> str:
    entries = ", ".join(f"{name} = {value:.6g}" for name, value in where.items())
    return f"at {entries} (the rest as initially)" if where else "at the initial state"


def _range(text: str) -> tuple[str, tuple[float, float]]:
    name, _, interval = text.partition("=")
    try:
        if interval.count(":") != 1:
            raise InputError("write NAME=LOW:HIGH")
        low, high = map(constant, interval.split(":"))
        if not 0.0 <= high - low < math.inf:
            raise InputError("HIGH must be at least LOW, and a finite distance from it")
    except InputError as error:
        raise InputError(f"--range {quote(text)}: {error}") from None
    return name.strip(), (low, high)
