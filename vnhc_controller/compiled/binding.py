"""Generated code bound to a model's parameters."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any

from vnhc_controller.compiled.cache import load_code
from vnhc_controller.compiled.chart import Chart
from vnhc_controller.compiled.impacts import Impact
from vnhc_controller.compiled.kernels import Kernel, Kernels
from vnhc_controller.compiled.projection import with_coordinates
from vnhc_controller.errors import MATH_ERRORS
from vnhc_controller.modelfile.spec import Spec
from vnhc_controller.vectors import Floats, Vector

_NOT_GENERATED = [
    "active",
    "gains",
    "second_order",
    "timed",
    "unreached",
    "singular_chart",
    "impacts",
]
_KERNELS = [f.name for f in dataclasses.fields(Kernels) if f.name not in _NOT_GENERATED]
_code = functools.lru_cache(maxsize=32)(load_code)


@dataclasses.dataclass(frozen=True)
class _BoundKernels(Kernels):
    """Generated functions cannot be pickled, so a pickle holds the call that binds them."""

    call: tuple[Any, ...] = dataclasses.field(default=(), repr=False, compare=False)

    def __reduce__(self) -> tuple[Any, ...]:
        return self.call


class Binding:
    """The code of `spec` for the `active` constraints, with values for all that is fixed.

    Attributes:
        degrees: The relative degree of each virtual constraint.
        surface: The index of each holonomic physical constraint.
    """

    def __init__(
        self,
        spec: Spec,
        active: tuple[int, ...],
        parameters: Vector,
        gains: Vector,
        typical: Floats,
    ) -> None:
        self._spec, self._active, self._gains = spec, active, gains
        self._code, self._arguments = _code(spec, active), (parameters, gains, typical)
        self.degrees: tuple[int, ...] = self._code["DEGREES"]
        self.surface: tuple[int, ...] = self._code["SURFACE"]

    def __reduce__(self) -> tuple[Any, ...]:
        """The code is cached or generated again."""
        return Binding, (self._spec, self._active, *self._arguments)

    def kernel(self, name: str) -> Kernel:
        """One generated function."""
        bind: Callable[..., Kernel] = self._code[f"bind_{name}"]
        try:
            kernel = bind(*self._arguments)
        except MATH_ERRORS:  # It is undefined at every state, so it fails as it would at one.
            return lambda *_: bind(*self._arguments)
        if name == "project" and self.surface:
            return with_coordinates(kernel, self.kernel("settle"))
        return kernel

    def impacts(self) -> tuple[Impact, ...]:
        """The generated functions of each impact."""
        return tuple(
            Impact(name, *(self.kernel(f"{part}{i}") for part in ("guard", "relabel", "jump")))
            for i, name in enumerate(self._spec.impacts)
        )

    def kernels(self, home: Floats, references: Floats) -> Kernels:
        """All of them. `home` is a typical state."""
        functions = {name: self.kernel(name) for name in _KERNELS}
        names = list(self._spec.virtual_constraints)
        return _BoundKernels(
            self._active,
            tuple(self._gains[i] for i in self._active),
            second_order=tuple(i for i, degree in enumerate(self.degrees) if degree == 2),
            timed=self._spec.timed,
            unreached=next((names[i] for i in self._active if self.degrees[i] > 2), ""),
            singular_chart=Chart(functions["mass"], home, references).is_singular,
            impacts=self.impacts(),
            call=(Binding.kernels, (self, home, references)),
            **functions,
        )
