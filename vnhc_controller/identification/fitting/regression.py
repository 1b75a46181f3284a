"""Robust least squares that fits only what the data can show, and says how well.

With the residual r and its Jacobian J, an unknown is held at its start if

1. its column of J is zero, or mostly the sensors' noise;
2. that is so for what is left of it beside the columns that are fitted already; or
3. after the fit its uncertainty is not small beside its value, or beside its change.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from vnhc_controller.identification.fitting.findings import Estimate
from vnhc_controller.identification.fitting.slopes import Residual, Slopes
from vnhc_controller.identification.fitting.statistics import solved, uncertainty
from vnhc_controller.vectors import Array, Mask

_DEPENDENT = 1e-3  # The share of a column that must be its own.
_NOISY = 0.25  # The share of it that may be noise. The bias is about the square of that.
_VAGUE = 0.25  # The share of a value that its uncertainty may be.
_FLOOR = 1e-3  # The share of the signal below which an error is not believed.
_ROUNDS, _STEPS = 3, 12
_OUTLIER = 2.0  # Times the usual error.


class Unknown(NamedTuple):
    """A value to fit, within bounds. An uncertainty below `enough` is good at any value."""

    name: str
    start: float
    low: float = -math.inf
    high: float = math.inf
    enough: float = 0.0
    #: What would reveal it.
    advice: str = ""
    #: How wrong a start of zero may well be. NaN is whatever would give half of the signal.
    doubt: float = math.nan
    #: Whether it stays at its start until the others are roughly known.
    fitted_late: bool = False


class Regression:
    """Fits `unknowns` on the `rows` of `residual`.

    Args:
        signal: The size of each column's signal.
        noisier: The residual with as much noise again in its data, if that is known.
        progress: Called with the share of the work that is done.
    """

    def __init__(
        self,
        unknowns: Sequence[Unknown],
        residual: Residual,
        rows: Mask,
        signal: Array,
        noisier: Residual | None = None,
        progress: Callable[[float], object] = lambda share: None,
    ) -> None:
        self._unknowns, self._rows, self._progress, self._signal = unknowns, rows, progress, signal
        positive = [unknown.low > 0.0 for unknown in unknowns]
        self._slopes = Slopes(residual, signal, positive)
        self._noisier = noisier and Slopes(noisier, signal, positive)
        self._starts = np.array([unknown.start for unknown in unknowns])
        self._scale, self._held, self._calls = signal, dict[int, str](), 0
        self._doubts = 0.5 * np.abs(self._starts)

    def solve(self) -> dict[str, Estimate]:
        """The estimate of each unknown, by name."""
        values = self._starts.copy()
        free, spreads = self._choose(values), dict[int, float]()
        # From a start that is far off, a delay would wander into a false minimum.
        first = [i for i in free if not self._unknowns[i].fitted_late]
        if first and first != free:
            values = self._fit(values, first)[0]
        for round_ in range(_ROUNDS + len(values)):
            values = np.where([i in free for i in range(len(values))], values, self._starts)
            if not free:
                break
            values, errors, slopes = self._fit(values, free)
            usual = np.quantile(np.abs(errors.reshape(-1, len(self._scale))), 0.8, axis=0) / 1.28
            self._scale = np.maximum(usual * self._scale, _FLOOR * self._signal)
            if round_:  # The first finds how much to trust each signal.
                count, spreads = len(free), self._prune(values, free, errors, slopes)
                if len(free := list(spreads)) == count:
                    break
        leaning, estimates = self._leaning(values, free), {}
        for i, unknown in enumerate(self._unknowns):
            name, start, advice = unknown.name, unknown.start, unknown.advice
            if i in free:
                estimates[name] = Estimate(float(values[i]), spreads[i], leaning=leaning[i])
            else:
                estimates[name] = Estimate(start, held=f"{self._held[i]}; {advice}".rstrip("; "))
        return estimates

    def _leaning(self, values: Array, free: list[int]) -> dict[int, float]:
        """How far each fitted value moves if each held one is off by its doubt, in all."""
        held = [i for i, doubt in enumerate(self._doubts) if doubt and i not in free]
        if not (free and held):
            return dict.fromkeys(free, 0.0)
        own, others = (self._jacobian(values, part) for part in (free, held))
        moves = solved(own, others * self._doubts[held])
        return dict(zip(free, np.linalg.norm(moves, axis=1).tolist()))

    def _errors(self, values: Array) -> Array:
        return self._scaled(self._slopes.residual(values))

    def _jacobian(self, values: Array, free: Sequence[int], slopes: Slopes | None = None) -> Array:
        return np.column_stack([*map(self._scaled, (slopes or self._slopes).at(values, free))])

    def _scaled(self, errors: Array) -> Array:
        self._calls += 1
        self._progress(self._calls / (self._calls + 6.0 * len(self._starts)))
        return np.asarray(errors[self._rows] / self._scale).ravel()

    def _choose(self, values: Array) -> list[int]:
        """Rules 1 and 2. Of those that act alike the first is fitted, unless it acts far less."""
        every = range(len(values))
        slopes = self._jacobian(values, every)
        noise = (
            self._jacobian(values, every, self._noisier) - slopes if self._noisier else 0 * slopes
        )
        sizes = np.linalg.norm(slopes, axis=0)
        effect = np.maximum(sizes * np.abs(values), 0.02 * math.sqrt(len(slopes)))
        seen = (sizes > 0.0) & (np.linalg.norm(noise, axis=0) < _NOISY * sizes)
        for i in np.flatnonzero(seen & (values == 0.0)).tolist():
            half = 0.5 * math.sqrt(len(slopes)) / sizes[i]
            self._doubts[i] = np.fmin(self._unknowns[i].doubt, half)
        rest, noise = (matrix / np.where(seen, sizes, math.inf) for matrix in (slopes, noise))
        units, free = rest.copy(), list[int]()
        while True:
            own = np.linalg.norm(rest, axis=0)
            good = (own > _DEPENDENT) & (np.linalg.norm(noise, axis=0) < _NOISY * own)
            if not good.any():
                break
            strength = own * effect * good
            free.append(i := int(np.argmax(strength >= 0.1 * strength.max())))
            shares = rest[:, i] @ rest / own[i] ** 2
            rest, noise = rest - np.outer(rest[:, i], shares), noise - np.outer(noise[:, i], shares)
        parts = np.abs(np.linalg.lstsq(units[:, free], units, rcond=None)[0]) if free else units[:0]
        names = [self._unknowns[i].name for i in free]
        for i in every:
            alike = [names[k] for k in np.argsort(-parts[:, i]) if parts[k, i] > 0.1]
            self._held[i] = (
                f"it acts as {', '.join(alike[:3])} here" if alike else "no effect shows"
            )
        return sorted(free)

    def _fit(self, values: Array, free: list[int]) -> tuple[Array, Array, Array]:
        """The best values, the errors there, and their Jacobian with outliers weighted down."""

        def whole(part: Array) -> Array:
            result = values.copy()
            result[free] = part
            return result

        result = least_squares(
            lambda part: self._errors(whole(part)),
            values[free],
            lambda part: self._jacobian(whole(part), free),
            bounds=tuple(zip(*(self._unknowns[i][2:4] for i in free))),
            method="dogbox",
            x_scale="jac",
            loss="soft_l1",
            f_scale=_OUTLIER,
            ftol=1e-3,
            max_nfev=_STEPS,
        )
        return whole(result.x), result.fun, result.jac

    def _prune(
        self, values: Array, free: list[int], errors: Array, slopes: Array
    ) -> dict[int, float]:
        """Rule 3, on the linearised fit. Returns the uncertainty of each unknown that stays."""
        errors = errors / (1.0 + (errors / _OUTLIER) ** 2) ** 0.25
        kept, values = dict(zip(free, slopes.T)), values.copy()
        while kept:
            columns = np.column_stack(list(kept.values()))
            spreads = dict(zip(kept, uncertainty(columns, errors).tolist()))
            vague = {i: spread / self._tolerance(i, values[i]) for i, spread in spreads.items()}
            if vague[worst := max(vague, key=vague.__getitem__)] <= 1.0:
                return spreads
            self._held[worst] = f"the bag gives only {values[worst]:.2g} +- {spreads[worst]:.2g}"
            if not self._starts[worst]:
                shown = math.hypot(values[worst], spreads[worst])
                self._doubts[worst] = min(self._doubts[worst], shown)
            errors = errors + kept.pop(worst) * (self._starts[worst] - values[worst])
            if kept:
                columns = np.column_stack(list(kept.values()))
                step = solved(columns, -errors[:, None])[:, 0]
                values[list(kept)] += step
                errors = errors + columns @ step
        return {}

    def _tolerance(self, i: int, value: float) -> float:
        unknown = self._unknowns[i]
        if unknown.low > 0.0:  # At its bound, what must be positive is no better known than zero.
            size = value - unknown.low
        else:
            size = max(abs(value), abs(value - unknown.start))
        return max(_VAGUE * size, unknown.enough, 1e-300)
