"""When a controller lets its robot drive, and where it takes the robot to be."""

import math
import random
from pathlib import Path

import pytest

from msrpa_ros import InputError
from msrpa_ros.process.state_file import StateFile
from msrpa_ros.robots.controller import STOPPED, Controller
from msrpa_ros.robots.geometry import ORIGIN, RATE, Disc, Pose
from msrpa_ros.robots.lidar import Scan
from msrpa_ros.robots.settings import Body, ControllerSettings
from msrpa_ros.robots.world import World
from msrpa_ros.settings import check_bounds

START = Pose(2.0, 1.0, 0.5)


class Rig:
    """A controller and a simulated robot, whose own clock is far from the controller's."""

    def __init__(self, goal=(4, 2), obstacles=(), origin_declared=False, **settings):
        self.settings = ControllerSettings(origin=START, rehearsal=not origin_declared, **settings)
        self.controller = Controller(self.settings)
        self.world = World(Body(), obstacles)
        self.world.add(START)
        self.goal, self.zero, self.now, self.skew = goal, START, 100.0, 5000.0
        self.silent = set()

    @property
    def truth(self):
        return self.world.poses[0]

    @property
    def stamp(self):
        return self.now + self.skew

    def odometry(self):
        return self.zero.invert().compose(self.truth)

    def run(self, seconds, each_step=lambda: None):
        """Drive for `seconds` with all inputs but the `silent`, and return the last command."""
        controller = self.controller
        for _ in range(round(seconds * RATE)):
            self.world.advance(1 / RATE)
            self.now += 1 / RATE
            if "setpoint" not in self.silent:
                controller.on_setpoint(self.now, *self.goal)
            if "odom" not in self.silent:
                controller.on_odometry(self.now, self.odometry(), self.stamp)
            if self.settings.avoid == "scan" and "scan" not in self.silent:
                controller.on_scan(self.now, self.world.scan()[0], self.stamp)
            each_step()
            command = controller.command(self.now)
            assert not command.holding or command[:2] == (0, 0)
            self.world.command(0, command.speed, command.turn_rate)
        return command

    def arrives(self, each_step=lambda: None, within=0.03):
        """Assert that the robot gets to its goal in 8 s."""
        command = self.run(8, each_step)
        assert not command.holding and math.dist(self.truth[:2], self.goal) < within

    def stays(self):
        """Assert that the robot stands for 2 s. Return why it is held, or "" if it is parked."""
        before, command = self.truth, self.run(2)
        assert self.truth == before
        return command.holding

    def respawn(self):
        """Replace the controller with a new one, which has the old one's memory."""
        memory, self.controller = self.controller.locator.memory, Controller(self.settings)
        self.controller.restart(memory)


@pytest.mark.parametrize(
    ("topic", "reason"),
    [("setpoint", "setpoints are stale"), ("odom", "no fresh odometry"), ("scan", "no fresh scan")],
)
def test_a_robot_stops_while_an_input_is_stale(topic, reason):
    rig = Rig(avoid="scan")
    rig.run(0.5)
    rig.silent = {topic}
    rig.run(1.5)
    assert reason in rig.stays()
    rig.silent = set()
    rig.arrives()


@pytest.mark.parametrize("goal", [(4, 2), (2.1, 1.05)])
@pytest.mark.parametrize("outage", [0, 0.5, 60])
@pytest.mark.parametrize("respawned", ["never", "before", "after"])
def test_a_parked_robot_stays_when_its_base_reboots(goal, outage, respawned):
    rig = Rig(goal)
    rig.arrives()
    rig.now += outage
    rig.zero = rig.truth
    if respawned == "before":
        rig.respawn()
    assert "odometry restarted at zero" in rig.stays()
    if respawned == "after":
        rig.respawn()
    assert "service call resume" in rig.stays() and rig.controller.locate(rig.now) is None
    rig.controller.resume()
    assert not rig.stays()
    rig.goal = (1, 3)
    rig.arrives()


def test_a_reboot_is_noticed_although_the_robot_could_have_driven_back():
    rig = Rig()
    assert rig.run(1).speed > 0.7
    rig.silent = {"odom"}
    rig.run(30)
    rig.silent, rig.zero = set(), rig.truth
    assert "restarted at zero" in rig.stays()


@pytest.mark.parametrize("jump", [Pose(0.5, 0, 0), Pose(0, 0, 1.0)])
def test_after_any_other_jump_a_person_says_where_the_robot_is(jump):
    rig = Rig()
    rig.arrives()
    rig.zero = rig.truth.compose(rig.odometry().compose(jump).invert())
    assert "odometry jumped by" in rig.stays()
    rig.controller.resume(rig.truth)
    rig.goal = (1, 3)
    rig.arrives()


@pytest.mark.parametrize("seed", range(20))
def test_late_lost_and_bunched_odometry_is_no_jump(seed):
    rig, chance, queue = Rig(), random.Random(seed), []
    rig.silent, until = {"odom"}, 0.0

    def deliver():
        nonlocal until
        queue.append((rig.odometry(), rig.stamp))
        if rig.now > until:
            for reading in queue if chance.random() < 0.5 else (queue[0], queue[-1]):
                rig.controller.on_odometry(rig.now, *reading)
            queue.clear()
            until = rig.now + chance.choice([0, 0, 0, 0.3, 0.9, 3])

    for _ in range(5):
        rig.goal = chance.uniform(-3, 3), chance.uniform(-3, 3)
        rig.run(4, deliver)
        assert not rig.controller.locator.doubt


def test_a_robot_that_a_person_drives_is_no_jump():
    rig = Rig()
    rig.silent = {"setpoint"}
    for step in range(60):
        rig.world.poses[0] = rig.truth.drive(min(step / 10, 3.0), 2.0, 0.1)
        assert "no setpoint" in rig.run(1 / RATE).holding


@pytest.mark.parametrize("leap", [-50, 50])
def test_a_leap_of_time_stops_the_robot_until_it_hears_again(leap):
    rig = Rig(avoid="scan")
    assert rig.run(1).speed
    rig.now += leap
    assert rig.controller.command(rig.now).holding
    rig.arrives()


def test_late_fixes_that_come_only_while_it_moves_undo_drift():
    rig, sent, late = Rig(goal=(7, 1), use_pose=True), START, []
    assert "no pose on pose" in rig.stays()
    rig.controller.on_pose(rig.now, START)

    def amcl():
        nonlocal sent
        rig.zero = rig.zero.compose(Pose(0.0, 0.005 * rig.world.twists[0][0], 0.0))
        if math.dist(sent[:2], rig.truth[:2]) > 0.25:
            sent = rig.truth
            late.append((sent, rig.stamp))
        if late and rig.stamp - late[0][1] > 0.25:
            rig.controller.on_pose(rig.now, *late.pop(0))

    rig.run(3, amcl)
    rig.arrives(amcl, within=0.05)
    assert math.dist(rig.zero[:2], START[:2]) > 0.4 and not rig.stays()
    rig.goal = (12, 1)
    assert "no pose on pose" in rig.run(4).holding and rig.truth.x < 8.3


def test_initialpose_starts_a_robot_whose_pose_is_silent_while_it_stands():
    rig, sent = Rig(goal=(5, 1), use_pose=True), START
    controller = rig.controller
    assert "give it again" in controller.on_placed(rig.now, START)  # no odometry yet
    assert "give the first on initialpose" in rig.stays()
    assert controller.on_placed(rig.now, Pose(2.1, 1.1, 0.5)) == ""

    def slam():
        nonlocal sent
        if math.dist(sent[:2], rig.truth[:2]) > 0.45:
            controller.on_pose(rig.now, sent := rig.truth, rig.stamp)

    rig.arrives(slam)
    assert "comes from pose" in controller.on_placed(rig.now, ORIGIN) and not rig.stays()


@pytest.mark.parametrize(("fix", "reason"), [(True, "its pose jumped"), (False, "no pose on")])
def test_a_wrong_initialpose_does_not_take_a_robot_far(fix, reason):
    rig = Rig(goal=(20, 1), use_pose=True)
    rig.stays()
    rig.controller.on_placed(rig.now, Pose(7.0, 1.0, 0.0))
    assert rig.run(0.5).speed
    if fix:
        rig.controller.on_pose(rig.now, rig.truth)
    assert reason in rig.run(5).holding and math.dist(rig.truth[:2], START[:2]) < 1.3


def test_the_nearest_thing_shows_a_lidar_that_is_declared_the_wrong_way_round():
    ahead = START.to_outer(0.6 + 0j)
    for yaw, found in (0.0, 0.5), (math.pi / 2, 0.5j):
        post = Disc(ahead.real, ahead.imag, 0.1)
        rig = Rig(START[:2], [post], avoid="scan", scan_origin=Pose(0.0, 0.0, yaw))
        assert "no fresh odometry" in rig.controller.find_nearest(rig.now)
        rig.run(0.2)
        assert rig.controller.find_nearest(rig.now) == pytest.approx(found)


@pytest.mark.parametrize("odom", [True, False])
def test_a_tracker_that_mistakes_one_robot_for_another_holds_it(odom):
    rig = Rig(use_pose=True, use_odom=odom)
    rig.silent = set() if odom else {"odom"}
    rig.arrives(lambda: rig.controller.on_pose(rig.now, rig.truth))
    before = rig.truth
    command = rig.run(2, lambda: rig.controller.on_pose(rig.now, ORIGIN))
    assert "its pose jumped" in command.holding and rig.truth == before
    rig.run(1, lambda: rig.controller.on_pose(rig.now, rig.truth))
    rig.controller.resume()
    rig.arrives(lambda: rig.controller.on_pose(rig.now, rig.truth))


def test_a_late_scan_is_read_from_where_it_was_taken():
    post, late, gaps = Disc(4.0, 1.0, 0.2), [], []
    rig = Rig(goal=(6, 1), obstacles=[post], avoid="scan")
    rig.silent = {"scan"}

    def lidar():
        gaps.append(math.dist(rig.truth[:2], post[:2]) - post.radius - Body.radius)
        late.append((rig.world.scan()[0], rig.stamp))
        if len(late) > 8:
            rig.controller.on_scan(rig.now, *late.pop(0))

    rig.run(6, lidar)
    rig.arrives(lidar)
    assert min(gaps) > 0.1


def test_a_useless_scan_is_named():
    rig = Rig(avoid="scan")
    rig.silent, good = {"scan"}, rig.world.scan()[0]
    for scan, age, reason in [
        (Scan(0.0, 0.1, 0.1, 3.0, [math.nan] * 63), 0, "all its ranges are NaN"),
        (good, 30, "synchronise their clocks"),
    ]:
        rig.run(0.1)
        rig.controller.on_scan(rig.now, scan, rig.stamp - age)
        assert reason in rig.stays()


def test_a_robot_that_does_not_obey_by_both_its_sources_is_reported_and_still_commanded():
    rig = Rig(use_pose=True)

    def track():
        rig.controller.on_pose(rig.now, rig.truth, rig.stamp)

    assert not any(rig.run(1 / RATE, track).stuck for _ in range(200))
    rig.goal, rig.world.command = (0, 0), lambda *_: None
    assert not rig.run(1, track).stuck
    assert (command := rig.run(2, track)).stuck and not command.holding


@pytest.mark.parametrize("sources", ["odometry", "pose", "pose beside odometry"])
@pytest.mark.parametrize("short_by", [1.5, 0.03])
def test_a_frozen_pose_holds_the_robot_until_a_person_resumes_it(sources, short_by):
    rig = Rig(goal=(6, 1), use_pose=sources != "odometry", use_odom=sources != "pose")
    rig.silent, frozen = {"odom"} if "beside" not in sources else set(), []

    def sense():
        pose = frozen[0] if frozen else rig.truth
        if sources == "odometry":
            rig.controller.on_odometry(rig.now, START.invert().compose(pose), rig.stamp)
        else:
            rig.controller.on_pose(rig.now, pose, rig.stamp)

    rig.arrives(sense)
    frozen.append(rig.truth)
    rig.goal = rig.truth.drive(short_by, 0, 1)[:2]
    assert "does not change" in rig.run(25, sense).holding
    assert math.dist(rig.truth[:2], frozen[0][:2]) < 2.1 * Body.max_speed + 0.3
    frozen.clear()
    assert rig.run(2, sense).holding
    rig.controller.resume()
    rig.run(4, sense)
    rig.arrives(sense)


def test_commands_that_were_held_back_do_not_make_a_pose_seem_frozen():
    rig = Rig()
    rig.world.command = lambda *_: None
    assert not rig.run(5, rig.controller.note_unsent).holding
    assert "does not change" in rig.run(2.2).holding


@pytest.mark.parametrize("respawned", [False, True])
@pytest.mark.parametrize("answer", ["resume", "initialpose"])
def test_a_first_position_far_from_the_origin_and_the_setpoint_holds_it(answer, respawned):
    rig = Rig(goal=START[:2], origin_declared=True)
    rig.zero, rig.silent = START.compose(Pose(-3.0, 4.0, 0.0)), {"setpoint"}
    assert "no setpoint yet" in rig.stays()
    if respawned:
        rig.respawn()
    rig.silent.clear()
    reason = rig.stays()
    assert "odometry" in reason and "5.0 m from its origin" in reason
    if answer == "resume":
        rig.controller.resume()
        assert rig.run(1).speed
    else:
        assert rig.controller.on_placed(rig.now, START) == "" and not rig.stays()


@pytest.mark.parametrize("near", ["origin", "setpoint", "nothing declared"])
def test_a_first_position_near_either_is_believed(near):
    rig = Rig(goal=(4, 2), origin_declared=near != "nothing declared")
    if near != "origin":
        rig.world.poses[0] = Pose(4.5, 2.0, 0.0) if near == "setpoint" else Pose(6.0, 2.0, 0.0)
    rig.arrives()


@pytest.mark.parametrize("located", [False, True])
def test_a_pose_without_an_orientation_holds_it_until_a_person_resumes_it(located):
    rig = Rig(goal=START[:2])
    rig.run(1 if located else 0.05)
    rig.controller.restart(rig.controller.locator.memory if located else None)
    rig.controller.on_no_orientation("/mocap")
    reason = rig.controller.command(rig.now).holding
    assert "/mocap" in reason and "orientation" in reason
    rig.goal = (4, 2)
    assert rig.stays()
    rig.controller.resume()
    rig.arrives()


@pytest.mark.parametrize("early", [False, True])
def test_a_restarted_controller_prefers_its_memory_to_an_older_latched_pose(early):
    rig = Rig(goal=(2.8, 1.4), use_pose=True)
    rig.stays()
    rig.controller.on_pose(rig.now, START, latched := rig.stamp)
    rig.arrives()
    rig.respawn()
    if not early:
        rig.run(0.1)
    rig.controller.on_pose(rig.now, START, latched)
    assert not rig.stays()
    rig.controller.on_pose(rig.now, rig.truth.compose(Pose(0.0, 2.0, 0.0)), rig.stamp)
    assert "its pose jumped" in rig.stays()  # and a new one is held against that memory


def test_the_memory_file_comes_back_whole_or_as_a_doubt(tmp_path):
    rig, path = Rig(), tmp_path / "memory.json"
    rig.run(1)
    file, memory = StateFile(str(path)), rig.controller.locator.memory
    assert file.read_locator(START) is None
    file.write(memory._replace(doubt="a longer text, which the next write must cover"))
    file.write(memory)
    assert file.read_locator(START) == memory
    path.write_text("")
    assert "lost its memory" in file.read_locator(START).doubt
    if Path("/dev/full").exists():
        (full := StateFile("/dev/full")).write(memory)
        assert "No space left" in full.problem


@pytest.mark.parametrize(
    "given",
    [
        {"origin": [1.0, 2.0]},
        {"obstacles": [0.0, math.nan, 1.0]},
        {"max_speed": -1.0},
        {"clearance": -0.1},
        {"arrival": 0.0},
        {"scan_time": 60.0},
        {"odom_timeout": math.inf},
        {"period": math.nan},
        {"avoid": "lidar"},
        {"use_odom": False},
        {"neighbour_origins": [0.0, 0.0, 0.0]},
    ],
    ids=lambda given: next(iter(given)),
)
def test_a_bad_parameter_is_named(given):
    with pytest.raises(InputError, match=f"^{next(iter(given))}: "):
        check_bounds(ControllerSettings(**given))


def test_a_stop_holds_the_robot_and_only_a_later_setpoint_moves_it():
    rig = Rig(goal=(9, 9))
    assert rig.run(1).speed
    rig.controller.on_stop("somebody is in the way")
    speed, turn_rate, holding, *_ = rig.run(1 / RATE)
    assert speed == turn_rate == 0
    assert holding.startswith(STOPPED) and "somebody is in the way" in holding
    rig.run(1)
    assert rig.stays()  # although setpoints still come
    rig.silent.add("setpoint")
    rig.controller.on_stop("")
    assert "no setpoint yet" in rig.stays()
    rig.silent.clear()
    assert rig.run(1).speed


@pytest.mark.parametrize("first", ["time", "odometry"])
def test_after_a_simulators_reset_the_robot_is_offered_its_origin(first):
    rig = Rig()
    rig.arrives()
    rig.world.poses[0] = START
    if first == "odometry":
        rig.run(0.05)
    rig.now = 0.0
    rig.controller.command(rig.now)
    reason = rig.stays()
    assert "was reset" in reason and "(2.0, 1.0)" in reason
    rig.controller.resume()
    rig.arrives()


def test_a_robot_that_is_placed_keeps_its_last_scan():
    ahead = START.to_outer(0.6 + 0j)
    rig = Rig(START[:2], [Disc(ahead.real, ahead.imag, 0.1)], avoid="scan")
    rig.run(0.2)
    assert rig.controller.on_placed(rig.now, Pose(2.1, 1.0, 0.5)) == ""
    assert not rig.controller.command(rig.now).holding
    assert rig.controller.find_nearest(rig.now) == pytest.approx(0.5)
