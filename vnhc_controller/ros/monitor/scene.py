"""Turn what the monitor has heard of the loop into RViz markers."""

import contextlib
import math
from collections import deque

import numpy as np
from geometry_msgs.msg import Point
from visualization_msgs.msg import Marker

from vnhc_controller.base.wheels import wheels_of
from vnhc_controller.compiled.model import Model
from vnhc_controller.drive.velocity_base import takes_velocity
from vnhc_controller.errors import MATH_ERRORS
from vnhc_controller.ros.monitor import markers
from vnhc_controller.ros.runtime.view import robot_size
from vnhc_controller.vectors import Floats

_SECONDS = 0.5  # A velocity's arrow is the distance that it covers in this time.
# In robot sizes: the height of a line of each text, and how far it stays from the robot.
_LABEL_LINE, _LEGEND_LINE, _CLEARANCE = 0.5, 0.4, 2.8


class Scene:
    """Set its attributes as messages come, and call `follow` and `draw`. Its memory is bounded."""

    def __init__(self, model: Model, trail_points: int) -> None:
        self.model = model
        self.mu: Floats = ()
        self.effort: Floats = ()
        self.references: Floats = tuple(model.references.values())
        self.gains: Floats = (1.0,) * len(model.constraints)
        self.path: list[Point] = []
        self.status, self.faulty = "no controller", True
        #: Where the robot was last seen.
        self.centre = 0.0, 0.0
        self._trail: deque[Point] = deque(maxlen=trail_points)
        self._strongest = 0.0

    @property
    def _size(self) -> float:
        return robot_size(self.model.parameters)

    def follow(self, state: Floats) -> None:
        """Note where the robot is, and extend its trail. This builds no marker."""
        if not self.model.pose:
            return
        x, y = self.centre = state[self.model.pose[0]], state[self.model.pose[1]]
        last = self._trail[-1] if self._trail else None
        step = math.hypot(x - last.x, y - last.y) if last else self._size
        if step > 10.0 * self._size:  # The plant was reset, or the robot relocalised.
            self._trail.clear()
        if step > 0.1 * self._size:
            self._trail.append(Point(x=x, y=y))

    def draw(self, state: Floats | None) -> list[Marker]:
        """The markers that change from one picture to the next. `state` is None if unknown."""
        model, size, (x, y) = self.model, self._size, self.centre
        if state is None or not model.pose:
            return [self._label()]
        velocity = [_SECONDS * state[len(model.coordinates) + i] for i in model.pose[:2]]
        drawn = [
            *markers.robot(model, state),
            self._label(),
            *self._legend(),
            markers.arrow("velocity", (x, y, 0.5 * size), velocity, size, markers.GREEN),
        ]
        with contextlib.suppress(np.linalg.LinAlgError, *MATH_ERRORS):
            violation, push = self._violation(state), self._push(state)
            drawn.append(
                markers.arrow("violation", (x, y, 0.6 * size), violation, size, markers.RED)
            )
            drawn.append(markers.arrow("effort", (x, y, 0.7 * size), push, size, markers.ORANGE))
        return drawn

    def lines(self) -> list[Marker]:
        """The trail and the path, which are long and change slowly, and a base's floor."""
        width = 0.05 * self._size
        return [
            markers.line("trail", self._trail, width, markers.BLUE),
            markers.line("path", self.path, 0.5 * width, markers.GREY),
            *([markers.floor(self.centre, 250.0 * self._size)] if wheels_of(self.model) else []),
        ]

    def _label(self) -> Marker:
        units, rows = self.model.spec.units, [self.status]
        for name, value in zip(self.model.constraints, self.mu):
            rows.append(f"mu_{name} = {value:+.3g} {units.get(name, '')}".rstrip())
        up = _CLEARANCE + 0.5 * _LABEL_LINE * len(rows) if self.model.pose else 0.0
        colour, size = markers.RED if self.faulty else markers.WHITE, self._size
        words = "\n".join(rows)
        return markers.text("label", words, self.centre, up * size, _LABEL_LINE * size, colour)

    def _legend(self) -> list[Marker]:
        rows = (
            (f"velocity, over {_SECONDS:g} s", markers.GREEN),
            ("its part that breaks the constraints", markers.RED),
            ("command" if takes_velocity(self.model) else "force of the inputs", markers.ORANGE),
            ("trail", markers.BLUE),
            ("path", markers.GREY),
        )
        drawn, height = [], _LEGEND_LINE * self._size
        for row, (words, colour) in enumerate(rows):
            up = -_CLEARANCE * self._size - row * height
            drawn.append(markers.text("legend", words, self.centre, up, height, colour))
            drawn[-1].id = row
        drawn[-1].action = Marker.ADD if self.path else Marker.DELETE
        return drawn

    def _violation(self, state: Floats) -> list[float]:
        """The part of the velocity that is across the constraints, in the kinetic metric."""
        active = [i for i, gain in enumerate(self.gains) if not math.isnan(gain)]
        if len(self.mu) != len(self.gains) or not active:
            return [0.0, 0.0]
        kernels, r = self.model.kernels(), self.references
        virtual = kernels.virtual(state, r, (0.0,) * len(r))
        physical, _ = kernels.physical(state, r)
        forms = np.array([*(virtual[i] for i in active), *physical])
        normals = np.linalg.solve(np.array(kernels.mass(state, r)), forms.T)
        excess = [self.mu[i] for i in active] + [0.0] * len(physical)
        return self._planar(_SECONDS * normals @ np.linalg.solve(forms @ normals, np.array(excess)))

    def _push(self, state: Floats) -> list[float]:
        """The inputs' force in the plane. The strongest so far is two robot widths long."""
        if not self.effort or len(self.effort) != len(self.model.inputs):
            return [0.0, 0.0]
        force = self._planar(
            np.dot(self.effort, self.model.kernels().inputs(state, self.references))
        )
        self._strongest = max(self._strongest, math.hypot(*force), 1e-9)
        return [2.0 * self._size * f / self._strongest for f in force]

    def _planar(self, vector: np.ndarray) -> list[float]:
        return [float(vector[i]) for i in self.model.pose[:2]]
