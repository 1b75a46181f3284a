"""The return map of a model with impacts: from just before one impact to just before a later one.

It covers the whole closed loop under u*, since an impact may throw the state off the constraints.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.linalg import null_space

from vnhc_controller.analysis.remainder.closed_loop import FAILURES, ClosedLoop, unit_rows
from vnhc_controller.analysis.remainder.floquet import Lap
from vnhc_controller.analysis.remainder.stretch import Limits, integrate
from vnhc_controller.compiled.complex_step import complex_kernels, derivative, jacobian
from vnhc_controller.compiled.projection import nearest_zero
from vnhc_controller.errors import RunError
from vnhc_controller.sim.plant import ModelPlant
from vnhc_controller.sim.strikes import Strike
from vnhc_controller.vectors import Array, Floats

_LOOK = 0.01  # s between the states that a walk keeps.
_LONGEST_WAIT, _LONGEST_WAIT_RATES = 30.0, 100.0  # For an impact: in s, and in time constants.
_EXACT = 1e-13


class Walk:
    """A run of `loop` from `state`, on the plant that `vnhc simulate` uses.

    Attributes:
        time: Seconds, and `states` the state at each.
        strikes: The impacts so far.
        problem: Why it cannot go on, or "".
    """

    def __init__(self, loop: ClosedLoop, state: Floats) -> None:
        self._loop, self._plant = loop, ModelPlant(loop.model)
        self._plant.state = tuple(state)
        self.time, self.states, self.strikes = [0.0], [self._plant.state], list[Strike]()
        self.problem = ""
        self._wait = max(_LONGEST_WAIT, _LONGEST_WAIT_RATES / (loop.rate(np.array(state)) or 1.0))

    def until(self, count: int, work: float = math.inf) -> bool:
        """Go on to `count` impacts in all, unless the loop's `work` ends first. Says if it did."""
        try:
            self._go(count, work)
        except FAILURES as error:
            self.problem = str(error)
        return len(self.strikes) >= count

    def _go(self, count: int, work: float) -> None:
        loop, plant, log = self._loop, self._plant, self._plant.strikes
        while log and len(self.strikes) < count and loop.work < work:
            loop.check(np.array(plant.state))
            try:
                plant.follow(lambda t, x: loop.effort(x), [0.0] * loop.size, _LOOK)
            except RunError:  # Go again, testing C at every evaluation, to see if it is the cause.
                plant.follow(lambda t, x: loop.model.law(x, loop.gains), [0.0] * loop.size, _LOOK)
            self.time.append(_LOOK * len(self.time))
            self.states.append(plant.state)
            self.strikes += log.new
            log.new.clear()
            if self.time[-1] - (self.strikes[-1].time if self.strikes else 0.0) > self._wait:
                again = " again" if self.strikes else ""
                raise RunError(f"it never strikes{again}: there is no impact in {self._wait:.3g} s")


class Strides:
    """The return maps of `loop`, around a `walk` that has struck.

    Attributes:
        weights: They turn a state's entries into lengths that can be compared.
        symmetries: The weighted displacements that change neither the swing nor an impact, as rows.
    """

    def __init__(self, loop: ClosedLoop, walk: Walk) -> None:
        self._loop, self._r = loop, tuple(loop.model.references.values())
        self._impacts = loop.model.kernels().impacts
        indices = range(len(self._impacts))
        self._guards, self._jumps = (
            complex_kernels(loop.model, [f"{part}{i}" for i in indices], loop.gains)
            for part in ("guard", "jump")
        )
        first = walk.strikes[0]
        state = np.array(first.before.state)
        inertia = loop.inertia(state)
        self._rate = loop.rate(state) or 1.0
        self.weights = np.concatenate([inertia, inertia / self._rate])
        self.symmetries = self._find_symmetries(walk)

    def distance(self, first: Strike, second: Strike) -> float:
        """Between two strikes, apart from the symmetries, as a share of the velocity."""
        if first.impact != second.impact:
            return math.inf
        gap = self.weights * np.subtract(second.before.state, first.before.state)
        gap -= self.symmetries @ gap @ self.symmetries
        return float(np.linalg.norm(gap)) / self._size(np.array(first.before.state))

    def lap(self, impact: int, count: int, state: Array, period: float, tolerance: float) -> Lap:
        """The `count` strides from `state`, which is about to have the impact with this index.

        The plant locates the impacts. Another integrator, at `tolerance`, carries the disturbances,
        and must arrive at the same states. `period` is not needed.
        """
        section = partial(self._section, impact)
        start = np.array(nearest_zero(lambda x: section(np.array(x)).tolist(), state.tolist()))
        if not len(start):
            raise RunError("no state at the impact was found nearby")
        normals = unit_rows(jacobian(section, start) / self.weights)[0]
        basis, size = null_space(np.vstack([normals, self.symmetries]), 1e-9), self._size(start)
        directions = size * basis.T / self.weights
        walk = Walk(self._loop, self._impacts[impact].jump(start.tolist(), self._r)[0])
        if not walk.until(count) or walk.strikes[count - 1].impact != impact:
            raise RunError("the impact does not come again")
        end, changes, last, time = start, directions, impact, 0.0
        for strike in walk.strikes[:count]:
            changes = self._stride(last, end, changes, strike, strike.time - time, tolerance)
            end, last, time = np.array(strike.before.state), strike.impact, strike.time
        gap = self.weights * (end - start) @ basis / size
        matrix = (self.weights * changes @ basis / size).T
        states = np.array([*walk.states[:-1], end])
        return Lap(start, time, gap, matrix, directions, states, tolerance)

    def _stride(
        self, impact: int, state: Array, changes: Array, end: Strike, span: float, tolerance: float
    ) -> Array:
        """Carry each of the `changes` of `state` across `impact`, and `span` seconds to `end`."""
        loop, jump = self._loop, partial(self._jump, impact)

        def field(values: Array) -> Array:
            x, *others = values.reshape(-1, len(state))
            return np.concatenate(
                [loop.approach(x), *(derivative(loop.approach, x, d) for d in others)]
            )

        start = np.concatenate([jump(state).real, *(derivative(jump, state, d) for d in changes)])
        scale = np.tile(self._size(state) / self.weights, len(changes) + 1)
        run = integrate(
            loop, field, start, scale, Limits(math.inf, duration=span), tolerance=tolerance
        )
        arrival, *moved = run.values[-1].reshape(-1, len(state))
        if np.linalg.norm(self.weights * (arrival - end.before.state)) > 1e-5 * self._size(state):
            raise RunError("two integrators disagree on the stride")
        # A disturbed motion strikes earlier or later, which moves it along the flow.
        slope = jacobian(partial(self._section, end.impact), arrival)[0]
        flow, changes = loop.approach(arrival), np.reshape(moved, (-1, len(state)))
        return np.asarray(changes - np.outer(changes @ slope, flow) / (flow @ slope))

    def _find_symmetries(self, walk: Walk) -> Array:
        n, random = self._loop.size, np.random.default_rng(0)
        rows = []

        def test(function: Callable[[Array], Array], state: Floats, weights: Array | float) -> None:
            near = (
                state
                + 0.01 * self._size(np.array(state)) * random.normal(size=2 * n) / self.weights
            )
            slopes = (weights * jacobian(function, near).T).T / self.weights
            rows.append(slopes[:, :n] / (np.abs(slopes).max(initial=0.0) or 1.0))

        def change_at(impact: int, state: Array) -> Array:
            return self._jump(impact, state) - state

        for state in walk.states[:: max(len(walk.states) // 8, 1)]:
            test(self._loop.approach, state, self.weights)
            test(self._loop.physical, state, 1.0)
        for strike in walk.strikes[:8]:
            test(partial(self._guard, strike.impact), strike.before.state, 1.0)
            test(partial(change_at, strike.impact), strike.before.state, self.weights)
        _, sizes, directions = np.linalg.svd(np.vstack(rows), full_matrices=False)
        return np.pad(directions[sizes < _EXACT], ((0, 0), (0, n)))

    def _section(self, impact: int, state: Array) -> Array:
        """What is zero as the impact fires: its `when`, then the physical constraints."""
        return np.append(self._guard(impact, state)[0], self._loop.physical(state))

    def _guard(self, impact: int, state: Array) -> Array:
        guard = self._guards[impact] if state.dtype.kind == "c" else self._impacts[impact].guard
        return np.array(guard(state.tolist(), self._r))

    def _jump(self, impact: int, state: Array) -> Array:
        return np.array(self._jumps[impact](state.tolist(), self._r)[0])

    def _size(self, state: Array) -> float:
        return float(np.linalg.norm((self.weights * state)[self._loop.size :]))
