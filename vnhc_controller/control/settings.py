"""The controller's tuning."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from vnhc_controller.compiled.kernels import MIN_TRANSVERSALITY
from vnhc_controller.options import Options, integer, names, number, numbers, one_each, text
from vnhc_controller.vectors import Vector


@dataclass(frozen=True)
class Settings(Options):
    """How the law is applied. Each field is also a parameter of the controller node."""

    rate: float = number(100.0, "Commands per second, in Hz.", low=0.1, high=100_000.0)
    law: str = text(
        "sampled",
        "`sampled` lands on the exponential at each sample, `held` holds u*, and `continuous` "
        "(offline only) puts u* inside the integrator.",
        choices=("sampled", "held", "continuous"),
    )
    gain: float | Sequence[float] = numbers(
        (1.0,), "Decay rate of μ̂, in 1/s: one, or one per virtual constraint."
    )
    delay: float = number(0.0, "Seconds from a command's publication to its effect.", high=2.0)
    observer_gain: float = number(0.0, "Speed of disturbance rejection, in 1/s. 0 turns it off.")
    effort_limit: float | Sequence[float] | None = numbers(
        (), "Bound on each command's size: one, or one per input.", positive=True
    )
    disabled_constraints: Sequence[str] = names(
        (), "Virtual constraints to leave free.", live=False
    )
    reference_ramp_time: float = number(
        0.0, "Seconds over which a changed reference moves to its new value. 0 is a step."
    )
    state_timeout: float = number(
        0.2, "Seconds without a usable state before the output is zero.", positive=True, high=60.0
    )
    runaway_speed: float | Sequence[float] | None = numbers(
        (),
        "Speed beyond which the output latches at zero: one, or one per coordinate. The pose's "
        "x and y both count as the speed in the plane. It replaces a base's own overspeed bound.",
        positive=True,
    )
    runaway_mu: float | Sequence[float] | None = numbers(
        (),
        "Size of μ̂ beyond which the output latches at zero: one, or one per virtual constraint.",
        positive=True,
    )
    min_transversality: float = number(
        MIN_TRANSVERSALITY, "Margin below which C counts as singular.", low=1e-6, high=1.0
    )
    estimator: str = text(
        "auto",
        "Whether to filter the readings and gate their outliers. `auto` does for a wheeled base, "
        "and for no other model. A base's stall monitor needs it.",
        choices=("auto", "always", "never"),
        live=False,
    )
    encoder_counts: int = integer(
        0, "Counts per revolution of a wheel. 0 finds the resolution from the readings.", live=False
    )
    restart: str = text(
        "neutral",
        "When a wheeled base may drive again after a stall, an emergency stop or a fault of over "
        "2 s. `neutral`: once nothing has been commanded for 0.5 s, on a path or goal with another "
        "end, or on `reset`. `reset`: only on that service, or reactivation. `auto`: it also tries "
        "again by itself, three times.",
        choices=("neutral", "reset", "auto"),
    )
    stall_threshold: float = number(
        0.0,
        "In m/s: the speed change that a wheel may be commanded while its encoder does not move. "
        "More climbs higher sills, and less stops sooner on a dead encoder. 0 is 1.1 times "
        "`max_speed`, and at least 0.4.",
    )

    def gains_of(self, constraints: Sequence[str]) -> Vector:
        """The decay rate asked of each of `constraints`; NaN for one that is left free."""
        gains = zip(constraints, one_each("gain", self.gain, constraints))
        return tuple(math.nan if name in self.disabled_constraints else g for name, g in gains)

    def limits_of(self, inputs: Sequence[str]) -> Vector:
        """The bound on each of `inputs`, or () if there is none."""
        return one_each("effort_limit", self.effort_limit, inputs) if self.effort_limit else ()
