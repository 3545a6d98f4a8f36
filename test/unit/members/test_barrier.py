"""The barrier: how often a member that stays away is waited for."""

from msrpa_ros.members.barrier import Barrier


def waits_in(steps, answers):
    barrier, waits = Barrier(["a"]), 0
    for step in range(1, steps + 1):
        barrier.expect(step)
        if answers(step):
            barrier.arrive("a", step)
        waits += len(barrier.give_up())
    return waits


def test_an_absence_costs_one_wait():
    assert waits_in(1000, lambda step: step < 5) == 1
    assert waits_in(1000, lambda step: not (5 < step < 50 or step > 500)) == 2


def test_coming_and_going_costs_few_waits():
    assert waits_in(10_000, lambda step: step % 2) < 12


def test_absences_that_are_far_apart_bring_no_probation():
    assert waits_in(30_000, lambda step: step % 1500) == 20
