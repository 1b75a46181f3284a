"""What a controller needs to carry on across an impact that no sensor announces.

The readings are relabelled at an impact, so it shows in them, even if it comes sooner or later than
the model says.
"""

import math

from vnhc_controller.compiled.kernels import Kernels
from vnhc_controller.vectors import Floats

_HORIZON = 0.1  # s. An impact may come this much sooner than the model says.
_MARGIN = 1.5  # The μ̂ that an impact excuses, over the largest that it caused.


def struck(kernels: Kernels, before: Floats, after: Floats, references: Floats) -> bool:
    """Whether there was an impact between the states `before` and `after`, a sample or so apart."""
    n = len(before) // 2

    def distance(state: Floats) -> float:
        speeds = math.dist(state[n:], after[n:])
        return math.hypot(math.dist(state[:n], after[:n]), _HORIZON * speeds)

    for impact in kernels.impacts:
        ahead = [q + _HORIZON * v for q, v in zip(before[:n], before[n:])] + [*before[n:]]
        when, condition = impact.guard(ahead, references)
        due = when >= 0.0 and condition > 0.0
        if due and distance(impact.jump(before, references)[0]) < distance(before):
            return True
    return False


class ImpactWatch:
    """Tells the μ̂ that an impact has caused from one that shows a runaway."""

    def __init__(self) -> None:
        self._state: Floats = ()
        self._struck_at = -math.inf
        self._peaks: Floats = ()

    def unexplained(
        self, kernels: Kernels, time: float, lag: float, state: Floats, r: Floats, mu: Floats
    ) -> Floats:
        """`mu`, with 0 for each entry that is no more than the last impact has left.

        What an impact leaves may decay at half the gain.

        Args:
            kernels: The controller's.
            time: Of the measurement, in seconds.
            lag: The seconds from an impact until a command that knows of it has acted.
            state: The measured state.
            r: The references.
            mu: μ̂ of every virtual constraint at that state.
        """
        if self._state and struck(kernels, self._state, state, r):
            self._struck_at, self._peaks = time, [0.0] * len(mu)
        self._state, age = state, time - self._struck_at - lag
        if not self._peaks or time < self._struck_at:
            return mu
        if age <= 0.0:
            self._peaks = [max(peak, abs(value)) for peak, value in zip(self._peaks, mu)]
        result = list(mu)
        for i, gain in zip(kernels.active, kernels.gains):
            if abs(mu[i]) <= _MARGIN * self._peaks[i] * math.exp(-0.5 * gain * max(age, 0.0)):
                result[i] = 0.0
        return result
