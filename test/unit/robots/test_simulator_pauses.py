"""A robot's controller tells a paused simulator from a slow one."""

import pytest

from msrpa_ros.robots.pauses import PauseWatch

BEAT = 0.25


def beats_paused(times):
    """Return the beats at which a watch, given these simulated times, says that they stand."""
    watch = PauseWatch(timeout=1.0)
    return [beat for beat, time in enumerate(times) if watch.is_paused(beat * BEAT, time)]


def running(speed, beats, start=100.0, every=1):
    return [start + speed * BEAT * (beat - beat % every) for beat in range(beats)]


@pytest.mark.parametrize("speed", [1, 20])
def test_a_simulator_that_keeps_up_is_paused_after_the_timeout(speed):
    times = running(speed, 20)
    assert beats_paused(times + times[-1:] * 5) == [23, 24]


def test_one_that_never_starts_is_paused():
    assert beats_paused([0.0] * 6) == [4, 5]


def test_one_that_is_slow_and_moves_in_leaps_is_not():
    assert beats_paused(running(0.1, 9, 99.75) + running(0.1, 200, every=8)) == []


def test_however_slow_it_is_a_pause_is_noticed():
    times = running(0.001, 20)
    assert beats_paused(times + times[-1:] * 40) == [59]


@pytest.mark.parametrize("start", [105.0, 0.0], ids=["goes on", "is reset"])
def test_a_pause_does_not_make_the_next_one_longer(start):
    times = running(1, 20) + [104.75] * 100 + running(1, 8, start)
    assert beats_paused(times + times[-1:] * 4)[-2:] == [119, 131]
