"""Tests that the throttle passes a fast /clock on more rarely, and loses no pause or leap."""

from rosgraph_msgs.msg import Clock

from support.driving import NODES, node, running


def test_it_passes_on_each_interval_once_and_repeats_a_pause(probe, tmp_path):
    def milliseconds():
        return [message.clock.sec * 1000 + message.clock.nanosec // 10**6 for message in passed]

    def show(time):
        message = Clock()
        message.clock.sec, message.clock.nanosec = time // 1000, time % 1000 * 10**6
        clock.publish(message)

    def reach(time):
        probe.spin_until(lambda: show(time) or milliseconds()[-1:] == [time], f"{time} ms")

    passed = probe.collect(Clock, "/throttled_clock")
    with running([*NODES, *node("throttle", interval=0.025)], tmp_path / "log"):
        clock = probe.connected(Clock, "/clock")
        reach(0)
        passed.clear()
        for time in range(1, 1001):
            show(time)
        reach(1000)
        assert len(passed) < 100 and milliseconds() == sorted(milliseconds())
        for time in (1001, 10**9, 5):  # a pause within an interval, a leap and a reset
            reach(time)
