"""What `vnhc derive` prints: the law in closed form if that is short, and otherwise in steps."""

from collections.abc import Callable

import sympy as sp

from vnhc_controller.codegen.program import naming_model_file
from vnhc_controller.compiled.model import Model
from vnhc_controller.export.closed_sections import ClosedSections, if_short, law_sections
from vnhc_controller.export.formulas import Formula, Section
from vnhc_controller.export.reduced_section import NO_SHORT_FORM, reduced_section
from vnhc_controller.export.step_sections import step_sections
from vnhc_controller.modelfile.spec import Spec
from vnhc_controller.modelfile.tree import MAX_SIZE
from vnhc_controller.symbolic.calculus import parts
from vnhc_controller.symbolic.geometry import Geometry
from vnhc_controller.symbolic.short_forms import Budget
from vnhc_controller.symbolic.steps.law import StepwiseLaw
from vnhc_controller.symbolic.steps.parts import Step

MAX_CALLS = 4_400_000  # For the law in closed form: a few seconds.
_PATIENCE = 10  # How many times that, where the user asks for a closed form.
_ALWAYS = 5  # Up to so many coordinates, there are steps however long the model is.
_MOST_COORDINATES = 8
_MOST_CONSTRAINTS = 5  # Beyond that, C has too many minors.
_NO_LAW = Section("Law", "There is none: C is singular at the initial state and all around it.")
_NO_CHRISTOFFEL = Section("Christoffel symbols", "They are too long to print. The law needs none.")
_IMPACTS = Section("Impacts", "They are not printed. All of the above holds between them.")
_READABLE = 300  # Operations in one formula: about ten lines.
_HINT = Section("Shorter formulas", "Ask vnhc derive for steps to have this law in short lines.")


def _largest(spec: Spec) -> int:
    """The number of terms in the model's largest expression, written out."""
    groups = spec.external_force, spec.physical_constraints, spec.virtual_constraints
    nodes = (node for group in (*groups, *spec.inputs.values()) for node in group.values())
    return max(node.size for node in (spec.lagrangian, *nodes))


class Derivation:
    """The `sections` for one model. Its parameters, references and gains stay symbols.

    The law is `in_steps`, or with False in closed form if much more work finds one.

    Attributes:
        source: What has the paper's objects, such as `coupling`. None if the model is too large.
        steps: The named quantities that those are in terms of, if they are not in closed form.
        solvable: Whether there is a law.
        added: A symbol for each step, gain, rate and speed, with a name that is not the user's.
    """

    def __init__(self, model: Model, in_steps: bool | None = None) -> None:
        self.model, self.solvable = model, model.transversal_somewhere()
        self.source: Geometry | StepwiseLaw | None = None
        self.steps: list[Step] = []
        with naming_model_file(model.spec):
            self.geometry = geometry = Geometry(model.spec)
            self._closed, self._extras = ClosedSections(geometry), Budget(MAX_CALLS // 8)
            # SymPy writes shared parts out, so an imported arm is beyond all its algorithms.
            self._huge = _largest(model.spec) > MAX_SIZE
            self._definite = not any(c.holonomic for c in geometry.equations.physical)
            constants = [Formula("name", (), (), x, name) for name, x in geometry.constants.items()]
            self.sections = [Section("Constants", "", constants)] if constants else []
            self.sections += self._extra(self._closed.physical, bool(geometry.equations.physical))
            closed = self._definite and not (in_steps or self._huge)
            self.sections += (
                (closed and self._closed_form(in_steps is False))
                or self._stepwise()
                or self._outline()
            )
            if self.solvable and self.source:
                short = geometry.affine and not self._huge
                reduced = reduced_section(geometry, MAX_CALLS * 3 // 5) if short else NO_SHORT_FORM
                self.sections.append(reduced)
        if model.spec.impacts:
            self.sections.append(_IMPACTS)
        self.added = self._added_symbols()

    def _extra(self, build: Callable[[], Section], wanted: bool = True) -> list[Section]:
        """A section that the law does without."""
        return if_short(self._extras, build) if wanted and not self._huge else []

    def _christoffel(self) -> list[Section]:
        if not self._definite:  # Then the metric has no inverse.
            return []
        short = not self._huge and if_short(Budget(MAX_CALLS // 4), self._closed.christoffel)
        return short or [_NO_CHRISTOFFEL]

    def _closed_form(self, patient: bool) -> list[Section]:
        """Every section, or none if one that the law needs is too long."""
        closed, constrained, eq = (
            self._closed,
            bool(self.model.constraints),
            self.geometry.equations,
        )
        # Inertia that couples four coordinates or more seldom leaves a short law.
        coupled = not parts(x for i, row in enumerate(eq.mass) for x in row[:i]).isdisjoint(eq.q)
        calls = MAX_CALLS // 4 if coupled and len(eq.q) >= 4 else MAX_CALLS
        budget = Budget(_PATIENCE * MAX_CALLS if patient else calls)
        first = [closed.virtual] * constrained + [closed.metric]
        fields = [closed.fields] * bool(self.model.inputs)
        law = [closed.inverse, closed.drift, closed.invariance_law, closed.stabilising_law]
        last = [closed.coupling, *(law if self.solvable else [lambda: _NO_LAW])] * constrained
        sections: list[Section] = []
        for build in first + fields + last:
            if not (section := if_short(budget, build)):
                return []
            sections += section
        self.source, split = self.geometry, len(first + fields)
        sections[split:split] = self._extra(closed.distribution)
        long = any(
            sp.count_ops(e) > _READABLE for f in sections[-1].formulas for e in f.expressions
        )
        sections[len(first) : len(first)] = self._christoffel()
        return sections + [_HINT] * long

    def _stepwise(self) -> list[Section]:
        model, n = self.model, len(self.model.coordinates)
        if (
            n > (_ALWAYS if self._huge else _MOST_COORDINATES)
            or len(model.constraints) > _MOST_CONSTRAINTS
        ):
            return []
        state = zip(model.coordinates + model.velocities, model.initial_state)
        values = {**model.parameters, **model.references, **dict(state)}
        self.source = law = StepwiseLaw(self.geometry, values, self.solvable)
        self.steps = law.steps
        sections = step_sections(law.steps)
        if model.constraints:
            laws = law_sections(self.geometry, law.invariance_law, law.stabilising_law)
            sections += laws if self.solvable else [_NO_LAW]
        return sections + self._christoffel() + self._extra(self._closed.distribution)

    def _outline(self) -> list[Section]:
        model = self.model
        n, physical, rows = (
            len(model.coordinates),
            len(model.spec.physical_constraints),
            len(model.constraints),
        )
        steps = [f"factors the {n} by {n} metric"]
        steps += [f"solves for the reactions of {physical} physical constraint(s)"] * bool(physical)
        steps += [f"solves with the {rows} by {len(model.inputs)} C"] * bool(rows)
        note = (
            "The law is too large to print. "
            f"At each state the controller {', then '.join(steps)}. The derivatives that go into "
            "these are exact, and only the solves are numerical. Use vnhc export to read the code."
        )
        shown = self._extra(self._closed.virtual, bool(rows)) + self._extra(self._closed.metric)
        return [*shown, Section("Structure", note)]

    def _added_symbols(self) -> dict[sp.Symbol, sp.Symbol]:
        eq, spec = self.geometry.equations, self.model.spec
        taken = {*spec.coordinates, *spec.velocities, *spec.parameters, *spec.references}
        taken.update(spec.definitions)
        names = {x: x.name for x in eq.gains + eq.rates + eq.speeds}
        names |= {eq.gains[0]: "k"} if len(eq.gains) == 1 and "k" not in taken else {}
        symbols = {}
        for step in self.steps:
            if step.indices:
                names[step.symbol] = ("" if step.letter == "e" else "_").join(
                    (step.letter, *step.indices)
                )
            else:  # It is one of the definitions.
                symbols[step.symbol] = sp.Symbol(step.letter, real=True)
        for dummy, name in names.items():
            while name in taken:
                name += "_"
            taken.add(name)
            symbols[dummy] = sp.Symbol(name, real=True)
        return symbols
