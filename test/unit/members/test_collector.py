"""The monitor's collector: how it sorts reports into periods."""

from msrpa_ros.members.messages import (
    AgentState,
)
from msrpa_ros.members.monitor import Collector


def test_the_collector_waits_once_for_the_dead_and_takes_them_back():
    collector = Collector("ab", patience=0)

    def period(number, agents):
        for agent in agents:
            collector.add(agent, AgentState(period=number))
        collector.note_period(number + 1, done=False)
        return [(number, "".join(reports)) for number, reports in collector.pop_periods()]

    assert period(0, "ab") == [(0, "ab")]
    assert period(1, "a") == []
    collector.wait_a_beat()
    assert period(2, "a") == [(1, "a"), (2, "a")]
    assert period(3, "ba") == [(3, "ba")]
    assert period(4, "a") == []
