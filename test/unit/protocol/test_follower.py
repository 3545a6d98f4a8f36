"""One follower on its own: which votes it counts, what it accepts, and how it moves."""

import math
import random
import tracemalloc

import pytest

from msrpa_ros.protocol.follower import Follower
from msrpa_ros.protocol.values import approach


def told(follower, *values, period=1, first=0):
    """Have a follower hear one value on each input from `first` on, decide, and return it."""
    for source, value in enumerate(values, start=first):
        follower.hear(source, period, [value])
    follower.decide()
    return follower


def test_it_takes_f_plus_one_different_inputs():
    follower = told(Follower(2, (0.0,)), 5.0, 5.0)
    for _ in range(10):
        told(follower, 5.0)
    assert follower.speak(0) == ()
    assert told(follower, 5.0, first=2).speak(0) == ((1, (5.0,)),)


def test_with_a_tolerance_2f_plus_one_votes_give_their_lower_median():
    follower = told(Follower(1, (0.0,), tolerance=0.5), 5.25, 40.0)
    follower.hear("junk", 1, [math.nan])
    assert not follower.decide()
    outcome = told(follower, 5.0, 4.75, first=2).update()
    assert (outcome.accepted, outcome.lies) == ((5.0,), {1: (40.0,), "junk": ()})
    assert told(Follower(1, (0.0,)), 5.25, 40.0, 5.0, 4.75).value is None


def test_a_quorum_does_not_wait_for_the_median():
    assert told(Follower(1, (0.0,), tolerance=0.5), 5.0, 5.0).value == (5.0,)


@pytest.mark.parametrize(("other", "conflict"), [(5.25, False), (6.0, True)])
def test_two_quorums_conflict_only_beyond_the_tolerance(other, conflict):
    outcome = told(Follower(1, (0.0,), tolerance=0.5), 5.0, other, other, 5.0).update()
    assert (outcome.accepted, outcome.conflict) == ((5.0,), conflict)


def test_a_second_opinion_within_the_tolerance_is_no_lie():
    """A leader that restarts within a period measures again."""
    follower = told(told(Follower(1, (0.0,), tolerance=0.5), 5.0, 5.0), 5.25, 6.0)
    assert follower.update().lies == {1: (6.0,)}


def test_going_back_forgets_the_votes():
    follower = Follower(0, (0.0,))
    follower.skip_to(9)
    told(told(follower, 5.0, period=9), 6.0, period=10)
    follower.skip_to(2)
    assert not follower.decide() and follower.update().accepted is None
    assert not follower.decide()


def test_an_input_cannot_change_its_vote():
    follower = told(told(Follower(1, (0.0,)), 1.0, 2.0), 2.0)
    assert follower.value is None
    assert told(follower, 1.0, first=2).update().lies == {0: (2.0,), 1: (2.0,)}


@pytest.mark.parametrize("junk", [[math.nan], [math.inf], [5.0, 5.0]])
def test_a_malformed_value_is_no_vote_but_is_a_lie(junk):
    follower = Follower(0, (0.0,))
    follower.hear("a", 1, junk)
    assert not follower.decide()
    follower.hear("a", 1, [5.0])
    assert follower.decide() and follower.update().lies == {"a": ()}


def test_having_nothing_to_say_is_no_lie():
    follower = told(Follower(0, (0.0,)), 5.0)
    follower.hear("quiet", 1, [])
    assert follower.update().lies == {}


def test_the_zeros_are_one_value():
    assert repr(told(Follower(1, (3.0,)), -0.0, 0.0).update().state) == "(0.0,)"


def test_votes_are_kept_one_period_ahead_and_no_more():
    follower = Follower(0, (0.0,))
    for period in (0, 2, 3):
        told(follower, float(period), period=period)
    accepted = []
    for _ in range(3):
        follower.decide()
        accepted.append(follower.update().accepted)
    assert accepted == [None, (2.0,), None]


def test_skipping_periods_forgets_their_votes():
    follower = told(Follower(0, (0.0,)), 2.0, period=2)
    follower.skip_to(5)
    assert not follower.decide()


def test_the_first_quorum_stands_and_a_tie_accepts_neither():
    outcome = told(told(Follower(1, (0.0,)), 1.0, 1.0), 2.0, 2.0, first=2).update()
    assert (outcome.accepted, outcome.conflict) == ((1.0,), True)
    outcome = told(Follower(1, (0.0,)), 1.0, 1.0, 2.0, 2.0).update()
    assert (outcome.state, outcome.accepted, outcome.conflict) == ((0.0,), None, True)


@pytest.mark.parametrize(("rule", "states"), [("hold", [2, 2, 2]), ("repeat_input", [2, 4, 6])])
def test_without_a_quorum(rule, states):
    follower = told(Follower(0, (0.0,), 2.0, rule), 100.0)
    assert [follower.update().state[0] for _ in states] == states


def test_a_restarted_follower_starts_from_what_it_first_accepts():
    follower = Follower(0, (0.0,), input_bound=1.0)
    follower.placed = False
    assert told(follower, 50.0).update().state == (50.0,)
    assert told(follower, 60.0, period=2).update().state == (51.0,)


def test_no_move_exceeds_the_bound_and_one_within_reach_is_exact():
    rng = random.Random(0)
    for _ in range(5000):
        size = rng.randint(1, 3)
        state, target = (tuple(rng.uniform(-25, 25) for _ in range(size)) for _ in "ab")
        moved = approach(state, target, 10.1)
        if math.dist(state, target) <= 10.1:
            assert moved == target
        else:
            assert 10.1 - 1e-12 < math.dist(state, moved) <= 10.1


def test_a_flood_is_not_stored():
    follower = Follower(1, (0.0,))
    tracemalloc.start()
    for number in range(20_000):
        follower.hear("flood", 1 + number % 3 * number, [float(number)])
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held < 20_000  # less than a byte a message
