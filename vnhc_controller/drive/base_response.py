"""Learn how a base on `cmd_vel` really answers its commands.

The speed v and the yaw rate ω each follow a goal, with a first-order lag of their own. The goals
are set by the command of `delay` seconds before:

    goal of v = gain_v·(commanded speed)
    goal of ω = gain_ω·(commanded yaw rate) + veer·(commanded speed)

A Kalman filter corrects these six numbers by how far the pose has moved and turned in each tenth
of a second. The velocity that a base reports is often a mean over a longer time, so it is not used.

What is fed back is the six numbers, within bounds, and not the error. So nothing rings with the
odometry's delay, nothing winds up, and a command of zero stays zero.
"""

import math
from collections import deque

import numpy as np

from vnhc_controller.thresholds import LEVER
from vnhc_controller.vectors import Array, Floats

_WINDOW = 0.1  # s
_MOST_EXTRA_LAG, _MOST_DELAY, _MOST_VEER = 0.4, 0.3, 0.5  # s, s and rad/m
_SLOW = 0.06  # m/s at the rim. Slower motion may be in a deadband, and teaches nothing.
_BLOCKED = 0.3  # A base that makes less than this share of the expected motion is held back.
_SETTLED = 8  # Windows with the expected speed, after which the base's own gain is known.
_CHANGED = 0.1  # A speed that is then off by this share has a cause outside the base.
_MOST_DOUBT = 1.0  # s for which nothing is learnt after that.
_JITTER, _RESOLUTION = 0.002, 1e-4  # s and m: the least error of a reading.
_MISFIT, _MEMORY = 0.15, 30  # The share of the motion that may go unexplained, in so many windows.
_RETRY = 60.0  # s
# The order is gain_v, gain_ω, lag_v, lag_ω, veer, delay. The gains are alike, and so are the lags.
_ALIKE = np.eye(6)
_ALIKE[[0, 1, 2, 3], [1, 0, 3, 2]] = 0.5, 0.5, 0.9, 0.9
_SPREAD = np.array([0.2, 0.2, 0.1, 0.1, 0.03, 0.08])  # How far off each may be at first,
_DRIFT = np.array([0.04, 0.04, 0.005, 0.005, 0.003, 0.005])  # and may move in a second.
_UNKNOWN, _CHANGE = (_ALIKE * np.outer(size, size) for size in (_SPREAD, _DRIFT))


class BaseResponse:
    """The estimate for a base that is declared to follow with `lag` seconds, and a gain of 1.

    Attributes:
        gains: The speed's and the yaw rate's, and likewise `lags`.
        veer: The yaw rate that a commanded speed causes, in rad/m.
        delay: Seconds, on top of what is declared.
        misfit: The speed and the yaw rate that went unexplained when it last became `unfit`.
    """

    def __init__(self, lag: float) -> None:
        self._declared, self._most, self._retry = lag, 0.0, -math.inf
        self.misfit: Floats = (0.0, 0.0)
        self._forget()
        self.restart(0.0, (0.0, 0.0))

    @property
    def unfit(self) -> bool:
        """Whether no values have lately fitted, so that the declared ones are used."""
        return self._time < self._retry

    def allow(self, most: float) -> None:
        """Keep the gains within a factor of 1 + `most`. With 0, the base is as declared."""
        if most != self._most:
            self._most = most
            self._set(self._values)

    def restart(self, time: float, velocity: Floats) -> None:
        """Begin a run of readings at `time`, at this speed and yaw rate. What is learnt stands."""
        self._time, self._velocity, self._lagged = time, list(velocity), list(velocity)
        self._commands: deque[tuple[float, Floats]] = deque([(time, (0.0, 0.0))])
        self._pose: Floats = ()
        self._doubt = 0.0
        self._open_window()

    def sent(self, start: float, command: Floats) -> None:
        """Record a `command` that is declared to act from the time `start`."""
        self._commands.append((start, command))

    def goals(self, command: Floats) -> Floats:
        """The speed and the yaw rate that `command` leads to."""
        return self.gains[0] * command[0], self.gains[1] * command[1] + self.veer * command[0]

    def command(self, goals: Floats) -> Floats:
        """The inverse of `goals`."""
        speed = goals[0] / self.gains[0]
        return speed, (goals[1] - self.veer * speed) / self.gains[1]

    def leads(self, period: float) -> Floats:
        """How many times further off each goal must be than declared, to do as much in `period`."""
        return [_share(period, self._declared) / _share(period, lag) for lag in self.lags]

    def observe(self, time: float, pose: Floats) -> None:
        """Take the `pose` at `time`."""
        if self._pose and time <= self._time:
            return
        self._advance(time)
        if self._pose:
            (x0, y0, yaw0), (x, y, yaw) = self._pose, pose
            half = 0.5 * math.remainder(yaw - yaw0, math.tau)
            chord = (x - x0) * math.cos(yaw0 + half) + (y - y0) * math.sin(yaw0 + half)
            self._moved[0] += chord * half / math.sin(half) if half else chord
            self._moved[1] += 2.0 * half
        else:
            self._open_window()
        self._pose = pose
        if (span := time - self._opened) > 0.95 * _WINDOW:
            moved, expected = np.multiply([self._moved, self._expected], (1.0, LEVER))
            if self._most and not self.unfit and self._teaches(moved, expected, span):
                self._learn(moved - expected, expected, span)
            self._open_window()

    def _forget(self) -> None:
        self._covariance, self._noise, self._errors = _UNKNOWN, np.zeros(2), np.zeros(2)
        self._unexplained, self._motion, self._count = np.zeros(2), 0.0, 0
        self._agreed, self._usual = 0, 1.0
        self._set(np.array([1.0, 1.0, self._declared, self._declared, 0.0, 0.0]))

    def _open_window(self) -> None:
        self._opened, self._before = self._time, [list(self._lagged), list(self._velocity)]
        self._moved, self._expected = [0.0, 0.0], [0.0, 0.0]

    def _advance(self, time: float) -> None:
        """Move the model on to `time`. `_lagged` is its velocity, lagged once more."""
        commands = self._commands
        while self._time < time:
            while len(commands) > 1 and commands[1][0] + self.delay <= self._time:
                commands.popleft()
            end = min(commands[1][0] + self.delay, time) if len(commands) > 1 else time
            span, self._time = end - self._time, end
            for i, (goal, lag) in enumerate(zip(self.goals(commands[0][1]), self.lags)):
                share = _share(span, lag)
                change = share * (goal - self._velocity[i])
                self._expected[i] += goal * span - lag * change
                self._lagged[i] += share * (self._velocity[i] + 0.5 * change - self._lagged[i])
                self._velocity[i] += change

    def _teaches(self, moved: Array, expected: Array, span: float) -> bool:
        """False while it creeps, and while or just after it is held back, is pushed, or leaps."""
        size = math.hypot(*expected)
        if size < _SLOW * span:
            return False
        blocked = moved @ expected <= _BLOCKED * size * size
        if blocked or math.dist(moved, expected) >= 2 * size or self._slowed(moved, expected):
            self._doubt = min(self._doubt + span, _MOST_DOUBT)
            return False
        self._doubt = max(self._doubt - span, 0.0)
        return self._doubt < 2.5 * _WINDOW  # A late base seems blocked for a moment.

    def _slowed(self, moved: Array, expected: Array) -> bool:
        """Whether the speed is well below what this base has shown, as under a safety limiter.

        If it is well above, what slowed the base from the start is gone: the gains go back to 1.
        """
        ahead, wanted = moved[0] * math.copysign(1.0, expected[0]), abs(expected[0])
        if self._agreed < _SETTLED:
            self._agreed += abs(ahead - wanted) < 0.5 * _CHANGED * wanted
            self._usual = self.gains[0]
            return False
        margin = _CHANGED * math.hypot(*expected) + 3.0 * math.sqrt(self._noise[0])
        if ahead > wanted + margin and self.gains[0] < 1.0 - _CHANGED:
            values = self._values.copy()
            values[:2] = np.minimum(values[:2] / values[0], np.maximum(values[:2], 1.0))
            self._forget()
            self._set(values)
            return True  # This window was predicted with the old ones.
        return bool(ahead < wanted * self._usual / self.gains[0] - margin)

    def _learn(self, errors: Array, expected: Array, span: float) -> None:
        # An error that changes from one window to the next is noise. One that lasts is not.
        self._noise += 0.2 * (0.5 * (errors - self._errors) ** 2 - self._noise)
        self._unexplained += (errors * self._errors - self._unexplained) / _MEMORY
        self._motion += (float(expected @ expected) - self._motion) / _MEMORY
        self._errors, self._count = errors, self._count + 1
        if self._count > _MEMORY and self._unexplained.max() > _MISFIT**2 * self._motion:
            self._retry = self._time + _RETRY
            self.misfit = (errors / span / (1.0, LEVER)).tolist()
            self._forget()
            return
        slopes = np.zeros((2, 6))
        slopes[1, 4] = LEVER * expected[0] / self.gains[0]
        slopes[[0, 1], [0, 1]] = (expected - (0.0, self.veer * slopes[1, 4])) / self.gains
        changes = np.subtract(self._before, [self._lagged, self._velocity]) * (1.0, LEVER)
        slopes[[0, 1], [2, 3]], slopes[:, 5] = changes
        # It grows no further than it began, however long a straight leaves the yaw rate unseen.
        covariance = self._covariance + span * _CHANGE
        shrink = np.sqrt(np.minimum(_UNKNOWN.diagonal() / covariance.diagonal(), 1.0))
        covariance = covariance * np.outer(shrink, shrink)
        noise = np.diag(self._noise + _RESOLUTION**2 + (_JITTER * expected / span) ** 2)
        weights = covariance @ slopes.T @ np.linalg.inv(slopes @ covariance @ slopes.T + noise)
        self._covariance = covariance - weights @ slopes @ covariance
        before = self._values
        self._set(before + weights @ errors)
        # The model's velocity is now what the new values would have given.
        for i, shift in enumerate(
            (slopes @ (self._values - before) / span / (1.0, LEVER)).tolist()
        ):
            self._velocity[i] += shift
            self._lagged[i] += shift

    def _set(self, values: Array) -> None:
        most, lag, free = 1.0 + self._most, self._declared, float(self._most > 0.0)
        lags = (1.0 - free) * lag, lag + free * _MOST_EXTRA_LAG
        gains, veers = (1.0 / most, most), (-free * _MOST_VEER, free * _MOST_VEER)
        low, high = np.transpose([gains, gains, lags, lags, veers, (0.0, free * _MOST_DELAY)])
        self._values: Array = values.clip(low, high)
        self.gains, self.lags, (self.veer, self.delay) = self._values.reshape(3, 2).tolist()


def _share(span: float, lag: float) -> float:
    """How much of the way to its goal a `lag` goes in `span` seconds."""
    return -math.expm1(-span / lag) if lag > 0.0 else 1.0
