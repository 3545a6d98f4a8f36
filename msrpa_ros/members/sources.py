"""Where a leader's value comes from, and why it may have none."""

import math

from msrpa_ros.members import topics
from msrpa_ros.members.goals import flaw_of, follow, planned, sound
from msrpa_ros.members.messages import StampedPose
from msrpa_ros.members.ports import Ports
from msrpa_ros.members.supervised import Supervised
from msrpa_ros.protocol.references import Sensed, Steered

#: A stamp in fewer seconds than this is simulated time, or none: it cannot be set against ours.
_YEAR_2001 = 10**9


class Source:
    """A script, or the clock's word: it is always there. Followers have this one too."""

    #: The reference, if the member works out its way for itself.
    course: Steered | None = None

    def prepare(self, period: int) -> str:
        """Put the reference where it is in `period`. If that is not known, return why."""
        return ""


class Orders(Source):
    """Without a clock: the operator's orders, from the last directive."""

    course: Steered

    def __init__(self, supervised: Supervised, course: Steered) -> None:
        self._supervised, self.course = supervised, course

    def prepare(self, period: int) -> str:
        orders, course = self._supervised.directive.orders, self.course
        if not (orders and sound(orders, len(course.position))):
            return "no order yet: see that the operator runs, and send a goal"
        if not planned(orders, course, period):
            return "no route yet: it is still searching the map"
        course.position, course.goal = follow(orders, period, course)
        return ""


class Sensor(Source):
    """The leader's own measurement, from `target`."""

    def __init__(self, ports: Ports, reference: Sensed, frame: str) -> None:
        self._ports, self._reference, self._frame = ports, reference, frame
        self._target: StampedPose | None = None
        self._came = -math.inf
        self._flaw = "no measurement on `target`: publish a PoseStamped there"
        ports.subscribe(topics.TARGET, self._on_target)

    def _on_target(self, target: StampedPose) -> None:
        now, stamp = self._ports.now, target.header.stamp
        if self._target and any(stamp) and stamp == self._target.header.stamp:
            return  # the same measurement again is no fresher
        age = now.wall / 1e9 - stamp[0] - stamp[1] / 1e9 if stamp[0] >= _YEAR_2001 else 0.0
        flaw = flaw_of(target, self._frame)
        if not flaw and self._reference.formation.takes_yaw and target.yaw is None:
            flaw = "without a yaw, which `heading: goal` needs: fill in its orientation"
        if age > self._reference.timeout:
            flaw = f"that is stale, stamped {age:.3g} s ago: check the sensor, and its clock"
        self._target, self._came = target, now.steady - max(age, 0.0)
        self._flaw = flaw and f"a measurement {flaw}"

    def prepare(self, period: int) -> str:
        reference = self._reference
        if self._flaw or self._target is None:
            return self._flaw
        if self._ports.now.steady - self._came > reference.timeout:
            return f"a stale measurement: `target` has been quiet for over {reference.timeout:g} s"
        reference.position = self._target.position[: len(reference.position)]
        reference.heading = self._target.yaw or 0.0
        return ""
