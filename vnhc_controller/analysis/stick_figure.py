"""A walker as lines in the plane. A point is a complex number: forward + i·up, in metres."""

import numpy as np

from vnhc_controller.compiled.walker import Walker
from vnhc_controller.sim.trajectory import Trajectory
from vnhc_controller.vectors import Floats

_TORSO = 0.6  # Of a leg. A Lagrangian holds a torso's direction, but not its length.


def footprints(run: Trajectory, walker: Walker) -> list[complex]:
    """Where the stance foot is at first, and after each impact."""
    first = complex(*run.state[0, walker.axes])
    steps = [walker.step(strike.before.state, strike.after.state) for strike in run.strikes or ()]
    return [first + sum(steps[:count]) for count in range(len(steps) + 1)]


def limbs(walker: Walker, state: Floats, foot: complex) -> list[list[complex]]:
    """The points of the stance leg, of the swing leg, then of each link that the hip carries.

    The legs are the way from `foot` to the swing foot. The more of the mass a link carries, the
    earlier it comes on that way, and the stance leg's links each carry more than half. A way of one
    link is a rigid body, such as a rimless wheel, whose legs meet at its centre of mass.
    """
    legs, mass = walker.swing_foot, walker.centre_of_mass
    links = dict(zip(legs, walker.reach(legs, state)))
    carried = {n: (mass.get(n, 0.0) / c).real for n, c in legs.items()}
    order = sorted(legs, key=carried.__getitem__, reverse=True)
    joints = (foot + np.cumsum([0.0, *(links[n] for n in order)])).tolist()
    hip = sum(share > 0.5 for share in carried.values())
    if len(legs) == 1:
        carrier = {n: c for n, c in mass.items() if n in legs}
        joints, hip = [foot, foot + sum(walker.reach(carrier, state)), joints[-1]], 1
    length = _TORSO * np.abs(np.diff(joints[: hip + 1])).sum()
    others = walker.reach({n: c for n, c in mass.items() if n not in legs}, state)
    upper = [[joints[hip], joints[hip] + length * link / abs(link)] for link in others]
    return [joints[: hip + 1], joints[hip:], *upper]
