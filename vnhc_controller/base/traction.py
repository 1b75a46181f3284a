"""One driven wheel: whether it has stalled, and what its load estimate may do while it stands.

A standing encoder tells the filter nothing about the load, so two rules take over from it:

- **Breakaway.** If the wheel should move and does not, its push rises quickly, to climb a sill.
- **Relaxation.** If it should stand, its push decays until the wheel starts to give way. So
  nothing stays wound up, and a robot on a slope keeps only what holds it there.

Loads and pushes are in m/s²: see `Dynamics`. A load is signed as the push that overcomes it.
"""

import math

from vnhc_controller import thresholds as limit
from vnhc_controller.vectors import clip


class Wheel:
    """Follows one wheel, with a call of `measure`, `adjust_load` and `count_push` in each cycle.

    Attributes:
        blind_speed: The speed change, in m/s, that was commanded since the wheel last moved,
            beyond its known load. With a dead encoder, that is how much faster it really goes.
        known_speed: Its speed while it still moved, in m/s. `known_load` is its load then.
        time_at_limit: The seconds for which it has stood with the effort at its limit.
    """

    def __init__(self) -> None:
        self.blind_speed = self.known_speed = self.known_load = self.time_at_limit = 0.0
        self._travel = 0.0  # m since it last counted as moving.
        self._last_travel = self._standing_for = 0.0
        self._relaxing = False
        self._needed_load = self._breakaway_load = 0.0

    def measure(self, step: float, least_motion: float, speed: float, load: float) -> None:
        """Take the rim's `step`. Travel below `least_motion` may be noise. Both are in m."""
        self._travel += step
        # One count is motion if it goes on the same way. Turning back takes two, as dither is one.
        goes_on = self._travel * self._last_travel > 0.0
        if abs(self._travel) < (0.5 * least_motion if goes_on else least_motion):
            return
        self._last_travel, self.known_speed = self._travel, speed
        if self._relaxing and self._travel * load < 0.0:  # It gives way, so the load is real.
            self._needed_load = limit.HOLD_MARGIN * abs(load) + limit.HOLD_EXTRA
        self.known_load += limit.KNOWN_LOAD_WEIGHT * (load - self.known_load)
        self._travel = self._standing_for = self.blind_speed = self.time_at_limit = 0.0
        self._relaxing = False

    def adjust_load(self, load: float, should_move: bool, span: float) -> float:
        """The change to the estimated `load` that the two rules make in `span` seconds."""
        self._standing_for += span
        if should_move:
            self._relaxing = False
            self._needed_load = 0.0
            return self._break_away(span)
        self._breakaway_load = 0.0
        if self._standing_for > limit.REST_TIME and abs(load) > self._needed_load:
            self._relaxing = True
            self.blind_speed = self.time_at_limit = 0.0
            self.known_load = load
            return load * math.expm1(-limit.RELAX_RATE * span)
        return 0.0

    def _break_away(self, span: float) -> float:
        """Raise the load while the wheel is stuck. Once it moves, take that back quickly."""
        excess = self.blind_speed - clip(self.blind_speed, -limit.BREAKAWAY, limit.BREAKAWAY)
        change = limit.BREAKAWAY_GAIN * excess * span
        if not excess:
            change = self._breakaway_load * math.expm1(-span / limit.BREAKAWAY_FADE)
        self._breakaway_load += change
        return change

    def count_push(self, push: float, at_limit: bool, span: float) -> None:
        """Count a `push` that should move the wheel, and that acts for `span` seconds."""
        self.blind_speed += (push - self.known_load) * span
        self.time_at_limit = self.time_at_limit + span if at_limit else 0.0

    def stalled(self, threshold: float, unseen_speed: float) -> bool:
        """Whether it has ignored a second at the effort limit, or over `threshold` m/s.

        A wheel that stopped counting at speed gets less, so that its true speed would stay below
        `unseen_speed`, in m/s.
        """
        room = unseen_speed - self.known_speed * math.copysign(1.0, self.blind_speed)
        threshold = clip(room, limit.LEAST_STALL_SHARE * threshold, threshold)
        return abs(self.blind_speed) > threshold or self.time_at_limit > limit.STALL_TIME

    def give_up(self) -> float:
        """End the attempt to move, and return the load to go back to."""
        self.blind_speed = self.known_speed = self.time_at_limit = self._standing_for = 0.0
        return self.known_load
