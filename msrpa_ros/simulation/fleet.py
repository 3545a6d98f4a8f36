"""A simulated world whose robots each have a controller, with a loop in place of the topics."""

from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import replace

from msrpa_ros.robots.controller import Command, Controller, Setup
from msrpa_ros.robots.geometry import ORIGIN, RATE, Body, Pose
from msrpa_ros.robots.sight import Scan
from msrpa_ros.robots.world import World


class Fleet:
    """`setups` has an entry for each robot of `world`, under the name that its neighbours use.

    Scans, and the poses of others, come `delay` seconds late and do not say so. A `scan_rate`
    replaces the lidar's own.
    """

    def __init__(
        self,
        world: World,
        body: Body,
        setups: Mapping[str, Setup],
        scan_rate: float = 0.0,
        delay: float = 0.0,
        odometry_rate: float = RATE,
    ) -> None:
        self.world, self._setups = world, list(setups.values())
        self._numbers = {name: number for number, name in enumerate(setups)}
        by_odometry = (
            replace(setup, origin=ORIGIN, odom=True, pose=False) for setup in self._setups
        )
        self.controllers = [Controller(body, setup) for setup in by_odometry]
        #: What each controller said last.
        self.commands = [Command()] * len(setups)
        self._steps, self._odometry_every = 0, round(RATE / odometry_rate)
        self._scan_every = round(RATE / scan_rate) if scan_rate else world.scan_every
        self._scanning = any(setup.avoid == "scan" for setup in self._setups)
        self._readings: deque[tuple[Sequence[Pose], Sequence[Scan]]] = deque(
            [((), ())] * round(delay * RATE)
        )

    @property
    def time(self) -> float:
        return self._steps / RATE

    def step(self) -> None:
        """Let each controller sense and command once, and the world move on by 1 / `RATE`."""
        world, now = self.world, self.time
        scan_due = self._scanning and self._steps % self._scan_every == 0
        measured = [world.measured(robot, setup.pose) for robot, setup in enumerate(self._setups)]
        self._readings.append((measured, world.scans() if scan_due else ()))
        poses, scans = self._readings.popleft()
        for robot, (controller, setup) in enumerate(
            zip(self.controllers, self._setups, strict=True)
        ):
            if self._steps % self._odometry_every == 0:
                controller.on_odometry(now, measured[robot])
            if scans and setup.avoid == "scan":
                controller.on_scan(now, scans[robot])
            for name in setup.neighbours if poses else ():
                other = poses[self._numbers[name]]
                controller.on_neighbour(now, name, other.x, other.y)
            self.commands[robot] = command = controller.command(now)
            world.command(robot, command.speed, command.turn_rate)
        world.advance(1 / RATE)
        self._steps += 1
