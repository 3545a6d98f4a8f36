"""Where a leader gets each period's reference from: a fixed path, ticks, orders or a sensor."""

import math

from msrpa_ros.members import topics
from msrpa_ros.members.goals import are_valid, find_flaw, follow_orders, plan_routes
from msrpa_ros.members.messages import StampedPose
from msrpa_ros.members.ports import Ports
from msrpa_ros.members.supervised import Supervised
from msrpa_ros.protocol.references import Sensed, Steered

#: A stamp of fewer seconds than this is simulated time, or unset, and can't be compared with ours.
_YEAR_2001 = 10**9


class Source:
    """Brings a leader's reference up to date for each period. This base class has nothing to do.

    It serves for a scripted reference, for one that the clock node's ticks steer, and for
    followers.
    """

    #: A `goal` reference whose route this source works out for itself; otherwise None.
    course: Steered | None = None

    def prepare(self, period: int) -> str:
        """Bring a leader's reference up to date for `period`. This base class has nothing to do.

        Return "" on success, and otherwise what the leader lacks, as words for a warning.
        """
        return ""


class Orders(Source):
    """Moves a leader's reference toward goals in a clockless run, by the operator's orders.

    `course` is that reference, and `supervised` has the last directive, which carries the orders.
    """

    course: Steered

    def __init__(self, supervised: Supervised, course: Steered) -> None:
        self._supervised, self.course = supervised, course

    def prepare(self, period: int) -> str:
        """Move the reference to where the operator's orders put it in `period`.

        Return "" on success, and otherwise words that say that an order or its route is lacking.
        """
        orders, course = self._supervised.directive.orders, self.course
        if not (orders and are_valid(orders, len(course.position))):
            return "no order yet: see that the operator runs, and send a goal"
        if not plan_routes(orders, course, period):
            return "no route yet: it is still searching the map"
        course.position, course.goal = follow_orders(orders, period, course)
        return ""


class Sensor(Source):
    """The source of a reference that the leader measures for itself, on the topic `target`."""

    def __init__(self, ports: Ports, reference: Sensed, frame: str) -> None:
        self._ports, self._reference, self._frame = ports, reference, frame
        self._target: StampedPose | None = None
        self._measured_at = -math.inf
        self._flaw = "no measurement on `target`: publish a PoseStamped there"
        ports.subscribe(topics.TARGET, self._on_target)

    def _on_target(self, target: StampedPose) -> None:
        """Keep a new measurement, and note whether it is unusable or too old."""
        now, stamp = self._ports.now, target.header.stamp
        if self._target and any(stamp) and stamp == self._target.header.stamp:
            return  # the same measurement again is no fresher
        age = now.wall / 1e9 - stamp[0] - stamp[1] / 1e9 if stamp[0] >= _YEAR_2001 else 0.0
        flaw = find_flaw(target, self._frame)
        if not flaw and self._reference.formation.takes_yaw and target.yaw is None:
            flaw = "without a yaw, which `heading: goal` needs: fill in its orientation"
        if age > self._reference.timeout:
            flaw = f"that is stale, stamped {age:.3g} s ago: check the sensor, and its clock"
        self._target, self._measured_at = target, now.steady - max(age, 0.0)
        self._flaw = flaw and f"a measurement {flaw}"

    def prepare(self, period: int) -> str:
        """Move the reference to the target's latest measured pose.

        Return "" on success, and otherwise words that say why there is no usable measurement.
        """
        reference = self._reference
        if self._flaw or self._target is None:
            return self._flaw
        if self._ports.now.steady - self._measured_at > reference.timeout:
            return f"a stale measurement: `target` has been quiet for over {reference.timeout:g} s"
        reference.position = self._target.position[: len(reference.position)]
        reference.heading = self._target.yaw or 0.0
        return ""
