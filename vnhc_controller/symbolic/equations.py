"""The equations of motion of a model file, as SymPy expressions.

With v = q̇, n coordinates, m inputs and multipliers λ:

    M(q) v̇ = force(q, v) + Σ uₐ fᵃ(q) + Σ λ A(q)        Lagrange-d'Alembert
    A v̇ + bias = 0                                      each physical constraint, or its rate
    dμ̂/dt = J v̇ + bias                                  each virtual constraint

Any of these may depend on the time too. Nothing is inverted here, so nothing swells.
docs/theory.md has the notation.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property

import sympy as sp
from sympy.core.cache import clear_cache

from vnhc_controller.errors import InputError, ModelError
from vnhc_controller.modelfile.spec import TIME, Form, Spec, momentum
from vnhc_controller.modelfile.tree import Node
from vnhc_controller.symbolic.calculus import Derivative, Work, parts, to_sympy
from vnhc_controller.symbolic.relative_degree import InputReach


@dataclass(frozen=True)
class Constraint:
    """A function of the state, with d(value)/dt = form · v̇ + bias.

    Attributes:
        level: The constraint h as it is written, and `rate` its ḣ where no input moves that.
        holonomic: Whether h has no velocity in it.
        degree: Of a virtual constraint: which derivative of h an input first moves. 3 stands for
            any later one too, and for none.
    """

    value: sp.Expr
    form: list[sp.Expr]
    bias: sp.Expr
    level: sp.Expr
    rate: sp.Expr | None = None
    holonomic: bool = False
    degree: int = 1


class Equations:
    """Symbols and expressions of one model. Vectors are lists, and matrices are lists of rows.

    The nodes of `named` stay as those symbols instead of being written out.
    """

    def __init__(self, spec: Spec, named: Mapping[Node, sp.Symbol] | None = None) -> None:
        self.spec = spec
        clear_cache()  # SymPy would compare each part with an earlier copy, written out in full.
        names = [*spec.coordinates, *spec.velocities, *spec.parameters, *spec.references]
        self._symbols = {name: sp.Symbol(name, real=True) for name in names}
        #: The time. It is not among the `references`, and its rate is exactly 1.
        self.time = (sp.Symbol if spec.timed else sp.Dummy)(TIME, real=True)
        self._symbols.setdefault(TIME, self.time)
        self._seen: dict[Node, sp.Expr] = dict(named or {})
        self.q = [self._symbols[name] for name in spec.coordinates]
        self.v = [self._symbols[name] for name in spec.velocities]
        self.parameters = [self._symbols[name] for name in spec.parameters]
        self.references = [self._symbols[name] for name in spec.references]
        self.rates = [sp.Dummy(f"{name}_dot", real=True) for name in spec.references]
        self.gains = [sp.Dummy(f"k_{name}", real=True) for name in spec.virtual_constraints]
        #: Names for the speeds along a basis of the distribution.
        self.speeds = [sp.Dummy(f"s{i + 1}", real=True) for i in range(len(self.q))]

        motion, work = {**dict(zip(self.q, self.v, strict=True)), self.time: sp.S.One}, Work()
        change = dict(zip(self.references, self.rates, strict=True))
        self._along_motion = Derivative(motion, work)
        self._along_time = Derivative(motion | change, work)
        self.by_time = Derivative({self.time: sp.S.One}, work)
        self._by_velocity = [Derivative({v: sp.S.One}, work) for v in self.v]
        self.by_coordinate = [Derivative({q: sp.S.One}, work) for q in self.q]

        with self._about("lagrangian"):
            self._derive_mass()
        with self._about("external_force"):
            self.external_force = self._vector(spec.external_force)
        with self._about("lagrangian"):
            self._derive_force()
        self.inputs = [self._input(name, form) for name, form in spec.inputs.items()]
        self.physical = [self._physical(*item) for item in spec.physical_constraints.items()]
        meanings = {s: to_sympy(node, self._symbols, {}) for node, s in (named or {}).items()}
        self._reach = InputReach(self, meanings)
        self.virtual = [
            self._virtual(name, node, gain)
            for (name, node), gain in zip(spec.virtual_constraints.items(), self.gains, strict=True)
        ]

    def guard(self, impact: str) -> list[sp.Expr]:
        """The `when` and the `if` of the impact with this name."""
        spec = self.spec.impacts[impact]
        return [self.expression(spec.when), self.expression(spec.condition)]

    def relabelled(self, impact: str) -> list[sp.Expr]:
        """The new coordinates of the impact with this name, then their rates of change."""
        relabel = self.spec.impacts[impact].relabel
        with self._about(f"impacts.{impact}.relabel"):
            new = [self.expression(relabel[q.name]) if q.name in relabel else q for q in self.q]
            return new + [self._along_motion(q) for q in new]

    def _derive_mass(self) -> None:
        self.lagrangian = self.expression(self.spec.lagrangian)
        self.momenta = momenta = [by(self.lagrangian) for by in self._by_velocity]
        names = (momentum(q, frozenset()).name for q in self.spec.coordinates)
        self._symbols.update(zip(names, momenta))
        n = len(momenta)
        self.mass = [
            [self._by_velocity[max(i, j)](momenta[min(i, j)]) for j in range(n)] for i in range(n)
        ]
        if any(self._has_velocity(row) for row in self.mass) or self._kinked(self.lagrangian):
            raise InputError("the kinetic energy must be quadratic in the velocities")

    def _derive_force(self) -> None:
        momenta = self.momenta
        self.force = [
            by(self.lagrangian) - self._along_motion(p) + external
            for by, p, external in zip(self.by_coordinate, momenta, self.external_force)
        ]
        work = sp.Add(*(p * v for p, v in zip(momenta, self.v, strict=True)))
        self.energy = work - self.lagrangian

    def _input(self, name: str, form: Form) -> list[sp.Expr]:
        with self._about(f"inputs.{name}"):
            return self._vector(form)

    def _physical(self, name: str, node: Node) -> Constraint:
        with self._about(f"physical_constraints.{name}"):
            level = self.expression(node)
            holonomic = not self._has_velocity([level])
            value = self._along_motion(level) if holonomic else level
            form = self._form(value)
            if not self._has_velocity([value]):
                raise InputError("it depends on no coordinate and no velocity")
            if self._has_velocity(form) or self._kinked(value):
                raise InputError("a physical constraint must be linear in the velocities")
            return Constraint(value, form, self._along_motion(value), level, holonomic=holonomic)

    @cached_property
    def definite_mass(self) -> list[list[sp.Expr]]:
        """M, with inertia added across each holonomic physical constraint. That changes no motion.

        It is positive definite if M is semi-definite, and positive definite on those constraints.
        """
        mass, trace = self.mass, sp.Add(*(row[i] for i, row in enumerate(self.mass)))
        for form in (c.form for c in self.physical if c.holonomic):
            weight = trace / sp.Add(*(a * a for a in form))
            mass = [[m + weight * a * b for m, b in zip(row, form)] for row, a in zip(mass, form)]
        return mass

    def _virtual(self, name: str, node: Node, gain: sp.Symbol) -> Constraint:
        with self._about(f"virtual_constraints.{name}"):
            h = self.expression(node)
            form, holonomic = self._form(h), not self._has_velocity([h])
            if not holonomic and self._reach.moves(form):
                return Constraint(h, form, self._along_time(h), h)
            rate = self._along_time(h) + (0 if holonomic else self._reach.unforced(form))
            if holonomic and not self._has_velocity([rate]):
                raise InputError("it depends on no coordinate and no velocity")
            degree = 2 if self._reach.moves(self._form(rate)) else 3
            if degree == 3 and not holonomic:
                return Constraint(h, form, self._along_time(h), h, degree=degree)
            bias = self._along_time(rate) + gain * rate
            return Constraint(rate + gain * h, self._form(rate), bias, h, rate, holonomic, degree)

    def _form(self, expr: sp.Expr) -> list[sp.Expr]:
        return [by(expr) for by in self._by_velocity]

    def expression(self, node: Node) -> sp.Expr:
        """A node of the model file, in these symbols."""
        return to_sympy(node, self._symbols, self._seen)

    def _vector(self, form: Form) -> list[sp.Expr]:
        return [self.expression(form[q]) if q in form else sp.S.Zero for q in self.spec.coordinates]

    def _has_velocity(self, expressions: Sequence[sp.Expr]) -> bool:
        return not parts(expressions).isdisjoint(self.v)

    def _kinked(self, expr: sp.Expr) -> bool:
        """Whether `expr` takes abs or sign of a velocity, which second derivatives do not show."""
        return self._has_velocity([e for e in parts([expr]) if isinstance(e, (sp.Abs, sp.sign))])

    @contextmanager
    def _about(self, key: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise ModelError(self.spec.file, key, str(error)) from None
