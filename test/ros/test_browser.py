"""The browser view in a real browser: what it shows, and that it stops and steers a swarm."""

import io
import math
import os
import re
import signal
import socket
from contextlib import suppress

import numpy as np
import pytest
from geometry_msgs.msg import PoseStamped
from PIL import Image
from playwright.sync_api import expect

from msrpa_ros import load_scenario
from msrpa_ros.plots import palette
from support.browsing import browsing, legend_of, needs_a_browser
from support.probe import position
from support.swarm import PATIENCE, Swarm, read_csv, read_states, wait_until
from support.trials import THERE

LIAR = "<img src=x onerror=alert(1)>"
#: viser fades the panel when its server has gone. Here it has tried to, and in vain.
READABLE_WITHOUT_A_SERVER = """() => {
    const panel = document.querySelector(".final").closest("[style*='opacity: 0.5']");
    return panel && getComputedStyle(panel).opacity == 1;
}"""

pytestmark = needs_a_browser


@pytest.fixture
def page():
    with browsing() as page:
        yield page


@pytest.fixture
def steered(variant):
    """Two honest leaders, a lying one, and a follower."""
    return variant(
        "steering",
        graph={"kind": "edges", "edges": [["a", "rover"], ["b", "rover"], [LIAR, "rover"]]},
        leaders=["a", "b", LIAR],
        adversaries={LIAR: {"kind": "constant", "value": [-1, 1]}},
        reference={"kind": "goal", "start": [0, 0], "speed": 0.15},
        eta=2,
        rate=8,
    )


def rover_on_screen(page):
    """Return the middle of the pixels that have the follower's hue, if there are any."""
    picture = Image.open(io.BytesIO(page.locator("canvas").first.screenshot()))
    hue, saturation, _ = np.moveaxis(np.array(picture.convert("RGB").convert("HSV"), int), 2, 0)
    colour = tuple(round(255 * part) for part in palette.FOLLOWER_COLOURS[0])
    wanted = Image.new("RGB", (1, 1), colour).convert("HSV").getpixel((0, 0))[0]
    pixels = np.argwhere((abs(hue - wanted) < 8) & (saturation > 150))
    return tuple(np.median(pixels, axis=0)[::-1]) if len(pixels) > 20 else None


def press(page, button, answer):
    """Press until it has that answer: on a busy machine, a confirmation may take too long."""

    def answered():
        page.get_by_role("button", name=button).click()
        with suppress(AssertionError):
            expect(page.get_by_text(answer)).to_be_visible()
            return True

    wait_until(answered, answer)


def test_a_real_browser_stops_steers_and_resumes_the_swarm(out, probe, page, steered, tmp_path):
    opener = tmp_path / "opener"
    opener.write_text(f'#!/bin/sh\necho "$1" > {opener}.tmp; mv {opener}.tmp {opener}.url\n')
    opener.chmod(0o755)
    goals = probe.collect(PoseStamped, "/lab/goal_pose")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        options = ("--view", "--view-port", port, "--robots", "simulated", "--namespace", "lab")
        environment = os.environ | {"BROWSER": str(opener)}
        with Swarm(steered, out, *options, "--processes", 1, env=environment) as swarm:
            wait_until(opener.with_suffix(".url").exists, "the browser to be opened")
            address = opener.with_suffix(".url").read_text().strip()
            assert f"{address} (port {port} is taken)" in swarm.output

            fetched = []
            page.on("request", lambda request: fetched.append(request.url))
            page.goto(address)
            for text in (
                re.compile(f"exactly on course.*{re.escape(LIAR)} is lying"),
                re.compile(rf"{re.escape(LIAR)} sent \(-1, 1\).*rover.*2 to 1"),
                re.compile(r"error: 0 m in period \d+$"),
                "False vote:",
            ):
                expect(page.get_by_text(text)).to_be_visible(timeout=PATIENCE * 1000)
            assert {"Leader", "Follower", "Liar", "Goal", "Caught lying"} <= legend_of(page)
            assert page.locator("img[src=x]").count() == 0
            before = wait_until(lambda: rover_on_screen(page), "the rover to be drawn")

            probe.spin_until(lambda: probe.count_publishers("/lab/goal_pose"), "the viewer")
            box = page.locator("canvas").first.bounding_box()
            expect(page.get_by_role("button", name="STOP")).to_be_visible()
            assert page.get_by_role("button", name="STOP").bounding_box()["height"] > 50
            press(page, "STOP", "Stopped: 4 agents")
            expect(page.get_by_text("The swarm is stopped")).to_be_visible(timeout=PATIENCE * 1000)
            page.screenshot(path=tmp_path / "stopped.png")
            page.mouse.click(box["width"] / 2 + 70, box["height"] / 2)
            (goal,) = probe.spin_until(lambda: goals, "the goal")
            x, y, _ = position(goal)
            assert x > 0.5 and abs(y) < 0.05 and goal.header.frame_id == "map"

            swarm.says("new goal")
            assert read_states(out)["a"][swarm.period] == (0, 0)
            press(page, "Resume", "Resumed.")
            scenario = load_scenario(steered)

            def arrived():
                rows = {row["agent"]: row for row in read_csv(out / "robots.csv")}
                return all(
                    math.dist(
                        (float(rows[agent]["x"]) - x, float(rows[agent]["y"]) - y),
                        scenario.get_offset(agent),
                    )
                    < THERE
                    for agent in ("a", "b", "rover")
                )

            wait_until(arrived, "the swarm to arrive", poll=0.2)
            wait_until(lambda: rover_on_screen(page)[0] > before[0] + 55, "the picture to follow")
            page.screenshot(path=tmp_path / "arrived.png")
            assert all(url.startswith((address, "blob:", "data:")) for url in fetched)

            viewer = swarm.node("lab.viewer")
            viewer.send_signal(signal.SIGSTOP)  # as slow as a viewer can be
            swarm.reach(swarm.period + 4)
            viewer.send_signal(signal.SIGCONT)

            swarm.process.send_signal(signal.SIGSTOP)  # so that it cannot hurry the viewer
            swarm.node("lab.monitor").terminate()
            expect(page.get_by_text("Results:")).to_be_visible(timeout=PATIENCE * 1000)
            swarm.process.send_signal(signal.SIGCONT)
            assert swarm.wait() == 0
    verdict = page.locator(".final p").all_text_contents()
    assert "\n".join(verdict) in swarm.output and "Caught lying" in "".join(verdict)
    assert page.locator("img[src=x]").count() == 0
    page.wait_for_function(READABLE_WITHOUT_A_SERVER)
    assert swarm.summary["missed"] == 0 and swarm.summary["contacts"] == []
    assert swarm.summary["stops"] == 1


def test_a_real_browser_sets_the_heading_and_the_shape(out, probe, page, small, tmp_path):
    scenario = small(
        reference={"kind": "goal", "start": [1, 0], "speed": 1.0},
        initial="reference",
        heading="goal",
        offsets="ring",
        shapes={"single file": "line"},
    )
    setpoints = probe.collect(PoseStamped, "/agent_6/setpoint")
    with Swarm(scenario, out, "--view", "--view-port", 0, "--processes", 1) as swarm:
        swarm.says("watch the swarm at")
        page.goto(re.search(r"http://\S+", swarm.output)[0])

        def shows(text):
            expect(page.get_by_text(f"Formation: {text}")).to_be_visible(timeout=PATIENCE * 1000)

        shows("heading 0°, shape default")
        press(page, "Shape: single file", "Formation: heading 0°, shape single file")
        degrees = page.locator("input.mantine-NumberInput-input")
        degrees.fill("90")
        shows("heading 90°, shape single file")
        probe.spin_until(
            lambda: setpoints and math.dist(position(setpoints[-1]), (1, 2.5, 0)) < 1e-9,
            "the head of the file",
        )
        page.screenshot(path=tmp_path / "turned.png")

        goals = probe.connected(PoseStamped, "/goal_pose")
        far = PoseStamped()
        far.pose.position.x = 9.0
        goals.publish(far)  # as RViz would
        expect(degrees).to_have_value("0", timeout=PATIENCE * 1000)
        shows("heading 0°, shape single file")  # so it has arrived, and the view has gone with it
        assert "Heading" in legend_of(page) and not {"Liar", "False vote"} & legend_of(page)
        box, known = page.locator("canvas").first.bounding_box(), swarm.output.count("new goal")
        page.mouse.click(box["width"] / 2, box["height"] / 2)
        wait_until(lambda: swarm.output.count("new goal") > known, "the click")
        assert float(re.findall(r"new goal\D*?(-?[\d.]+)", swarm.output)[-1]) > 6

        swarm.node("viewer").terminate()  # alone, so it waits for a verdict in vain
        expect(page.get_by_text("closed without a verdict")).to_be_visible(timeout=PATIENCE * 1000)
        assert swarm.stop() == 0
