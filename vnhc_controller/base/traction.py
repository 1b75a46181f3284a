"""One driven wheel: whether it has stalled, and what its load estimate may do while it stands.

A standing encoder tells the filter nothing about the load, so three rules take over from it:

- **Breakaway.** If the wheel should move and does not, its push rises quickly, to climb a sill.
- **Anti-windup.** In a stall, the load goes back to what it was while the wheel still moved. It
  does so each time the wheel stands, so a dead encoder's twitch leaves little torque on.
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
    """

    def __init__(self) -> None:
        self.blind_speed = 0.0
        self._known_speed = self._known_load = 0.0  # As they were while it still moved.
        self._travel = self._commanded_travel = 0.0  # m since it last counted as moving.
        self._least_motion = 0.0
        self._standing_for = self._time_at_limit = 0.0
        self._breakaway_load = self._needed_load = 0.0
        self._slip = 0.0  # m since it last gave way.
        self._catch = 0.0  # A step in the load that is due, to catch a wheel that gives way.
        self._relaxing = self._given_up = False

    def measure(self, step: float, least_motion: float, speed: float, load: float) -> None:
        """Take one cycle's measurement.

        Args:
            step: The rim's travel in this cycle, in m.
            least_motion: The travel, in m, below which it may be noise.
            speed: The rim's estimated speed, in m/s.
            load: The estimated load.
        """
        self._travel += step
        self._least_motion = least_motion
        # One count is motion if it goes the commanded way. Else it takes two, since dither is one.
        as_commanded = self._travel * self._commanded_travel > 0.0
        if abs(self._travel) < (0.4 * least_motion if as_commanded else least_motion):
            return
        if self._relaxing and self._travel * load < 0.0:  # It gives way, so the load is real.
            self._needed_load = limit.HOLD_MARGIN * abs(load) + limit.HOLD_EXTRA
            self._catch = math.copysign(limit.HOLD_EXTRA, load)
        self._slip = 0.0 if self._relaxing else self._slip + abs(self._travel)
        if self._slip > limit.LONGEST_SLIP:  # The torque does not hold it, so it proves nothing.
            self._needed_load = 0.0
        self._known_speed = speed
        weight = min(self._standing_for, limit.STANDING_TIME) / limit.KNOWN_LOAD_MEMORY
        self._known_load += weight * (load - self._known_load)
        if self._given_up and self._travel * self._known_load > 0.0:  # The held torque moves it.
            self._known_load = min(self._known_load, load, key=abs)
        self._commanded_travel = 0.0
        self._travel = self._standing_for = self.blind_speed = self._time_at_limit = 0.0
        self._relaxing = False

    def adjust_load(self, load: float, should_move: bool, span: float) -> float:
        """The change to the estimated `load` that the rules make in `span` seconds."""
        self._standing_for += span
        if should_move:
            self._relaxing = self._given_up = False
            self._needed_load = 0.0
            return self._break_away(load, span)
        self._breakaway_load = self._commanded_travel = 0.0
        stands = self._standing_for >= limit.STANDING_TIME
        kept = self._known_load if self._given_up and stands else load
        if self._standing_for > limit.REST_TIME and abs(kept) > self._needed_load:
            self._relaxing = True
            self.blind_speed = self._known_speed = self._time_at_limit = 0.0
            self._known_load = kept = kept * math.exp(-limit.RELAX_RATE * span)
        catch, self._catch = self._catch, 0.0
        self._known_load += catch
        return kept - load + catch

    def count_push(self, push: float, commanded: float, at_limit: bool, span: float) -> None:
        """Count `span` seconds of a `push` that should give the rim the `commanded` speed."""
        if self._commanded_travel * commanded < 0.0:
            self._commanded_travel = 0.0
        self._commanded_travel += commanded * span
        self.blind_speed += (push - self._known_load) * span
        if self.blind_speed * commanded < 0.0:  # Pushing less than before is no attempt to reverse.
            self.blind_speed = 0.0
        self._time_at_limit = self._time_at_limit + span if at_limit else 0.0

    def stalled(self, threshold: float, unseen_speed: float) -> bool:
        """Whether it has stood for a second at the effort limit, or `blind_speed` is too large.

        Too large is over `threshold`. For a wheel that stopped counting at speed it is less, so
        that the true speed would stay below `unseen_speed`. Both are in m/s.
        """
        if not self._standing_for:
            return False
        room = unseen_speed - self._known_speed * math.copysign(1.0, self.blind_speed)
        threshold = clip(room, limit.LEAST_STALL_SHARE * threshold, threshold)
        return abs(self.blind_speed) > threshold or self._time_at_limit > limit.STALL_TIME

    def give_up(self) -> None:
        """End the attempt to move. Whenever the wheel stands, its load is now the known one."""
        self._given_up = True
        self.blind_speed = self._known_speed = self._time_at_limit = 0.0
        self._standing_for = limit.STANDING_TIME

    def _break_away(self, load: float, span: float) -> float:
        """Raise the `load` while the wheel is stuck. Once it moves, take that back."""
        # The effort limit or the filter may have taken some of it back already.
        surplus = load - self._known_load
        self._breakaway_load = clip(self._breakaway_load, min(surplus, 0.0), max(surplus, 0.0))
        excess = abs(self.blind_speed) - limit.BREAKAWAY
        # A creeping wheel is not stuck until its next count is overdue.
        overdue = abs(self._commanded_travel) > limit.OVERDUE * self._least_motion
        if excess > 0.0 and overdue:
            change = math.copysign(limit.BREAKAWAY_GAIN * excess * span, self.blind_speed)
        else:
            change = self._breakaway_load * math.expm1(-span / limit.BREAKAWAY_FADE)
        self._breakaway_load += change
        return change
