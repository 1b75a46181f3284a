"""A model file with its generated code and its numbers."""

from __future__ import annotations

import functools
import math
import os
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from vnhc_controller.compiled.binding import Binding
from vnhc_controller.compiled.kernels import MIN_TRANSVERSALITY, Kernels
from vnhc_controller.compiled.relabelling import check_relabelling
from vnhc_controller.compiled.sampling import nearby_states, typical_sizes, where_defined
from vnhc_controller.compiled.validation import check_friction, check_signs, checked_start
from vnhc_controller.compiled.values import Values, checked_values
from vnhc_controller.errors import MATH_ERRORS, InputError, ModelError, RunError, unknown
from vnhc_controller.modelfile.catalog import find_model
from vnhc_controller.modelfile.reader import read_spec
from vnhc_controller.modelfile.spec import TIME, Spec
from vnhc_controller.options import one_each, to_number
from vnhc_controller.vectors import Floats, Vector

_ROUNDING = 1e-7  # A margin below this is zero, but for rounding.


class BodyVelocity(NamedTuple):
    """A planar body's velocity in its own frame, in m/s and rad/s."""

    forward: float
    leftward: float
    yaw_rate: float


def load_model(
    model: str | os.PathLike[str], values: Mapping[str, float] | None = None, project: bool = False
) -> Model:
    """Load a built-in model or a model file. `values` are as for `Model.with_values`.

    With `project`, an initial state off the physical constraints is moved onto them, not refused.
    """
    if isinstance(model, Mapping):
        raise InputError("load_model takes a name or a file: build_model takes a mapping")
    return Model(read_spec(find_model(model)), values or {}, project)


class Model:
    """A mechanical system with inputs and virtual constraints. It never changes.

    A state is the coordinates followed by their velocities, in SI units.
    A `time` is the value of the model's `t`, in seconds.

    Attributes:
        name: The model's name.
        coordinates: The names of the coordinates. `velocities`, `inputs` and `constraints` (the
            virtual ones) are names too, in the order of every vector.
        pose: The indices of planar x, y and yaw among the coordinates, or () if there are none.
        holonomic: The indices of the constraints that have no velocity in them.
        relative_degrees: For each constraint h, which derivative an input first moves. With 1,
            μ̂ is h. With 2, it is ḣ + gain·h. 3 stands for three or more, which has no law.
        parameters: Values by name, as are `references`. Those end with `t`, at 0, in a model that
            names the time.
        initial_state: The state at which a simulation starts.
        projects: Whether that is moved onto the physical constraints, here and in each copy.
    """

    def __init__(self, spec: Spec, values: Mapping[str, float], project: bool = False) -> None:
        self.spec, self.projects = spec, project
        self.name = spec.name
        self.coordinates, self.velocities = spec.coordinates, spec.velocities
        self.inputs, self.constraints = tuple(spec.inputs), tuple(spec.virtual_constraints)
        self.pose = tuple(spec.coordinates.index(name) for name in spec.pose)
        self.holonomic = tuple(
            i
            for i, node in enumerate(spec.virtual_constraints.values())
            if node.variables.isdisjoint(self.velocities)
        )

        state_names = self.coordinates + self.velocities
        self.overrides: Mapping[str, float] = checked_values(spec, values)
        clock = {TIME: 0.0} if spec.timed else {}
        self.parameters = self._overridden(spec.parameters)
        self.references = self._overridden({**spec.references, **clock})
        constants = {**self.parameters, **self.references}
        check_signs(spec, self.parameters)
        check_friction(spec, {TIME: 0.0, **constants})
        given = tuple(self._initial(name, {TIME: 0.0, **constants}) for name in state_names)

        self._p, self._r = tuple(self.parameters.values()), tuple(self.references.values())
        self._w = (0.0,) * len(self._r)
        self._bound: dict[tuple[Vector, tuple[int, ...]], Kernels] = {}
        every, ones = tuple(range(len(self.constraints))), (1.0,) * len(self.constraints)
        binding = Binding(spec, every, self._p, ones, ())
        self.relative_degrees, bind = binding.degrees, functools.cache(binding.kernel)
        self.initial_state = checked_start(spec, bind, binding.surface, constants, given, project)
        for impact in binding.impacts():
            check_relabelling(spec, bind, binding.surface, impact, self.initial_state, self._r)
        #: The usual size of each input's one-form, then each constraint's, row after row.
        self.typical = typical_sizes(
            lambda x: bind("inputs")(x, self._r) + bind("virtual")(x, self._r, self._w),
            self.initial_state,
        )

    def __reduce__(self) -> tuple[type[Model], tuple[Spec, dict[str, float], bool]]:
        """A pickle holds the parsed file and the values. The code is cached or generated again."""
        return Model, (self.spec, dict(self.overrides), self.projects)

    def __repr__(self) -> str:
        """Its name, and the values that differ from its file's."""
        return f"<Model {self.name!r}{f' with {self.overrides}' * bool(self.overrides)}>"

    def with_values(self, values: Mapping[str, float]) -> Model:
        """A copy with other parameters, references or initial state. Nothing is derived again.

        A name may be a SymPy symbol, and a value a SymPy number.
        """
        return Model(self.spec, {**self.overrides, **values}, self.projects)

    def references_at(self, time: float, values: Floats | None = None) -> Floats:
        """What kernels take as references: the model's own, or `values`, then any `time`."""
        own = (self._r if values is None else values)[: len(self.spec.references)]
        return (*own, time) if self.spec.timed else own

    def mu(self, state: Floats, gain: float | Floats = 1.0, time: float = 0.0) -> Vector:
        """μ̂ at `state`. Only one of relative degree two, ḣ + gain·h, depends on `gain`."""
        r = self._references(time)
        return self._at(state, lambda x: self.kernels(gain).mu(x, r, self._w))

    def law(self, state: Floats, gain: float | Floats = 1.0, time: float = 0.0) -> Vector:
        """u* at `state`, or û at gain 0. Raises `SingularError` where C is singular."""
        kernels, r = self.kernels(gain), self._references(time)

        def checked(x: Floats) -> Vector:
            kernels.checked_terms(x, r, self._w, MIN_TRANSVERSALITY)
            return kernels.law(x, r, self._w)

        return self._at(state, checked)

    def margin(self, state: Floats, time: float = 0.0) -> float:
        """The transversality margin at `state`: 1 at best, and 0 where C is singular."""
        r = self._references(time)
        return self._at(state, lambda x: (self.kernels().margin(x, r, self._w),))[0]

    def transversal_somewhere(self, least: float = _ROUNDING) -> bool:
        """Whether the margin reaches `least` at the initial state, or at a state around it."""
        margin, states = self.kernels().margin, nearby_states(self.initial_state)
        margins = where_defined(lambda x: ((margin(x, self._r, self._w),),), states)
        return any(value >= least for ((value,),) in margins)

    def energy(self, state: Floats, time: float = 0.0) -> float:
        """Kinetic plus potential energy at `state`, in joules."""
        r = self._references(time)
        return self._at(state, lambda x: (self.kernels().energy(x, r),))[0]

    def body_velocity(self, state: Floats) -> BodyVelocity:
        """Forward speed, leftward speed and yaw rate, for a model with a pose."""
        (x, y, yaw), n = self.pose, len(self.coordinates)
        cos, sin, vx, vy = math.cos(state[yaw]), math.sin(state[yaw]), state[n + x], state[n + y]
        return BodyVelocity(vx * cos + vy * sin, vy * cos - vx * sin, state[n + yaw])

    def kernels(self, gain: float | Floats = 1.0, disabled: Sequence[str] = ()) -> Kernels:
        """The generated functions, with the `disabled` constraints left free."""
        gains = tuple(to_number("gain", g) for g in one_each("gain", gain, self.constraints))
        for name in disabled:
            if name not in self.constraints:
                problem = unknown("constraint", name, self.constraints)
                raise InputError(f"disabled_constraints: {problem}")
        active = tuple(i for i, name in enumerate(self.constraints) if name not in disabled)
        if (gains, active) not in self._bound:
            if len(self._bound) > 8:
                self._bound.clear()
            binding = Binding(self.spec, active, self._p, gains, self.typical)
            self._bound[gains, active] = binding.kernels(self.initial_state, self._r)
        return self._bound[gains, active]

    def _references(self, time: float) -> Floats:
        return self.references_at(to_number("time", time)) if self.spec.timed else self._r

    def _overridden(self, defaults: Mapping[str, float]) -> Mapping[str, float]:
        return Values({k: self.overrides.get(k, v) for k, v in defaults.items()})

    def _initial(self, name: str, constants: Mapping[str, float]) -> float:
        if name in self.overrides or name not in self.spec.initial_state:
            return self.overrides.get(name, 0.0)
        try:
            return self.spec.initial_state[name].evaluate(constants)
        except InputError as error:
            raise ModelError(self.spec.file, f"initial_state.{name}", str(error)) from None

    def _at(self, state: Floats, function: Callable[[Floats], Vector]) -> Vector:
        names = self.coordinates + self.velocities
        if len(state) != len(names):
            raise InputError(
                f"a state has {len(names)} entries ({', '.join(names)}), not {len(state)}"
            )
        x = [to_number(name, value) for name, value in zip(names, state, strict=True)]
        try:
            result = function(x)
        except MATH_ERRORS as error:
            raise RunError(f"{self.name} is not defined at this state: {error}") from None
        if not all(map(math.isfinite, result)):
            raise RunError(f"{self.name} is not defined at this state: the result is not finite")
        return result
