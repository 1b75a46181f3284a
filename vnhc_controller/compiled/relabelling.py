"""Refuse a relabelling that is not the same motion in other coordinates, or strikes nothing."""

from collections.abc import Callable, Iterator

import numpy as np

from vnhc_controller.compiled.impacts import Impact
from vnhc_controller.compiled.kernels import Kernel
from vnhc_controller.compiled.projection import nearest_zero, violations
from vnhc_controller.compiled.sampling import nearby_states
from vnhc_controller.errors import MATH_ERRORS, ModelError
from vnhc_controller.modelfile.spec import Spec
from vnhc_controller.vectors import Floats

_SAME = 1e-7
_STATES = 5
_PINNED = (
    "it leaves the foot pinned: the physical constraints hold after it with no impulse. "
    "Relabel the foot's coordinates too, to those of the foot that strikes"
)
_ADVICE = (
    "It must give the same motion in new coordinates: check the new foot's position, that the "
    "Lagrangian has the foot's velocity, and that what it swaps is alike"
)


def check_relabelling(
    spec: Spec,
    bind: Callable[[str], Kernel],
    holonomic: tuple[int, ...],
    impact: Impact,
    state: Floats,
    references: Floats,
) -> None:
    """Test `impact` where it fires, around the initial `state`. `bind` gives a kernel by name."""

    def refuse(cause: str, key: str = "relabel") -> ModelError:
        return ModelError(spec.file, f"impacts.{impact.name}.{key}", cause)

    def kinetic_energy(x: Floats) -> float:
        energy, q, v = bind("energy"), x[: len(x) // 2], x[len(x) // 2 :]
        return float(energy([*q, *v], references) - energy([*q, *[0.0] * len(v)], references))

    pairs = list(_relabelled(bind, impact, state, references))
    if not pairs:
        raise refuse("it is not a finite real number near the initial state", "when")
    missed = [list(violations(bind, holonomic, after, references)) for _, after in pairs]
    if spec.physical_constraints and not any(missed):
        raise refuse(_PINNED)
    for before, after in pairs:
        old, new = kinetic_energy(before), kinetic_energy(after)
        if not abs(new - old) <= _SAME * abs(old):
            raise refuse(
                f"it changes the kinetic energy, as from {old:.7g} to {new:.7g}. {_ADVICE}"
            )
    for index, by_position, _ in (entry for entries in missed for entry in entries):
        if by_position:
            name = list(spec.physical_constraints)[index]
            raise refuse(
                f"it moves the coordinates off the physical constraint '{name}'. "
                "Pin a foot by its velocity, as in x_dot, so that it can stand anywhere"
            )


def _relabelled(
    bind: Callable[[str], Kernel], impact: Impact, state: Floats, references: Floats
) -> Iterator[tuple[Floats, Floats]]:
    """A few states on the physical constraints at which `when` is 0, each with its relabelling."""

    def residual(x: Floats) -> Floats:
        on_constraints = bind("surface")(x, references) + bind("physical")(x, references)[1]
        return (impact.guard(x, references)[0], *on_constraints)

    count = 0
    for sample in nearby_states(state)[1:]:
        try:
            # A `when` that these values keep from 0 never fires, which a run will say.
            before = nearest_zero(residual, sample) or bind("project")(sample, references)
            after = impact.relabel(before, references)
        except MATH_ERRORS:
            continue
        if np.isfinite(after).all():
            yield before, after
            count += 1
            if count == _STATES:
                return
