"""What a scenario becomes in Gazebo. These tests read the files; test/gazebo runs them."""

import math
import random
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import yaml

from msrpa_ros import InputError, load_scenario, save_scenario
from msrpa_ros.bringup.gazebo import make_gazebo_files
from msrpa_ros.bringup.including import Remapping, expand_name
from msrpa_ros.bringup.options import Options
from msrpa_ros.bringup.robot_wiring import make_robot_nodes
from msrpa_ros.gazebo.model import Model
from msrpa_ros.scenario.storage import hash_scenario
from support.gazebo import ROVER
from support.maps import save_map

OUT = Path("/out")
MESH = "<geometry><mesh><uri>{}</uri></mesh></geometry>"
BODY = "<geometry><cylinder><radius>0.125</radius><length>0.15</length></cylinder></geometry>"


def files_of(scenario, rules=(), **options):
    options = Options.read({"robots": "gazebo", **options})
    remapped = Remapping(rules, options.prefix, scenario.names.values()).apply_to
    files = make_gazebo_files(scenario, options, OUT, remapped)
    return {path.name: content for path, content in files.items()}


def world_of(scenario):
    return ElementTree.fromstring(files_of(scenario)["world.sdf"]).find("world")


def numbers(element, path):
    return [float(word) for word in element.findtext(path).split()]


def with_model(path, **robots):
    return load_scenario("steering", robots={"model": path, **robots})


def test_each_agent_has_a_robot_at_its_origin_or_else_at_its_first_place():
    scenario = load_scenario("steering", robots={"origins": {4: [7, 8, 1]}})
    robots = {model.get("name"): model for model in world_of(scenario).findall("model")[1:]}
    assert list(robots) == [f"robot_agent_{agent}" for agent in scenario.agents]
    controllers = make_robot_nodes(scenario, Options(robots="gazebo"), scenario.agents, OUT)
    assert list(controllers) == ["controllers"]
    for agent, controller in zip(scenario.agents, controllers["controllers"], strict=True):
        x, y, _, _, _, yaw = numbers(robots[f"robot_agent_{agent}"], "pose")
        assert controller.parameters["origin"] == [x, y, yaw]
        place = (7, 8) if agent == 4 else scenario.setpoint(agent, scenario.get_start(agent))
        assert (x, y) == pytest.approx(place)


def test_our_own_robot_is_as_the_settings_say_and_needs_no_other_file():
    settings = {"radius": 0.3, "max_speed": 0.4, "max_acceleration": 2, "scan_time": 0.25}
    scenario = load_scenario("steering", robots=settings | {"scan_origin": [0.1, 0, 2]})
    robot = world_of(scenario).find("model[@name='robot_agent_1']")
    drive = robot.find("plugin")
    assert numbers(robot, "link/collision//radius") == [0.3]
    assert numbers(drive, "max_linear_velocity") == [0.4]
    assert numbers(drive, "min_linear_acceleration") == [-2]
    assert numbers(robot, "link/sensor/update_rate") == [4]
    assert Model.load(scenario.robots).lidar.pose == pytest.approx((0.1, 0, 2))
    text = files_of(scenario)["world.sdf"].decode()
    assert "$" not in text and "uri" not in text and "http" not in text


def test_the_controller_allows_for_no_sweep_since_gazebo_scans_in_an_instant():
    scenario = load_scenario("steering", robots={"scan_time": 0.2})
    for robots, sweep in ("gazebo", 0.0), ("simulated", 0.2), ("external", 0.2):
        (controller,) = make_robot_nodes(scenario, Options(robots=robots), [1], OUT)["controllers"]
        assert controller.parameters["scan_time"] == sweep


def test_obstacles_are_solid_and_visible():
    world = world_of(load_scenario("steering", obstacles=[{"center": [3, 4], "radius": 0.5}]))
    for kind in ("collision", "visual"):
        pillar = world.find(f".//{kind}[@name='obstacle_1']")
        assert numbers(pillar, "pose")[:2] == [3, 4] and numbers(pillar, ".//radius") == [0.5]


@pytest.mark.parametrize("seed", range(5))
def test_the_walls_cover_each_occupied_cell_once_and_face_outward(seed, tmp_path):
    rng = random.Random(seed)
    drawing = " ".join("".join(rng.choices("##.?", k=9)) for _ in range(7))
    scenario = load_scenario("steering", map=save_map(tmp_path, drawing, origin=[10, 20, 0.5]))
    stl = files_of(scenario)["walls.stl"]
    triangles = np.frombuffer(stl, [("points", "<f4", (4, 3)), ("", "<u2")], offset=84)["points"]
    assert int.from_bytes(stl[80:84], "little") == len(triangles)
    normals, a, b, c = triangles.transpose(1, 0, 2)
    assert ((np.cross(b - a, c - a) * normals).sum(axis=1) > 0).all()
    covered = np.zeros((7, 9), int)
    for top in triangles[normals[:, 2] == 1, 1:, :2] / 0.5:
        (left, low), (right, high) = top.min(axis=0).astype(int), top.max(axis=0).astype(int)
        covered[low:high, left:right] += 1
    assert (covered == 2 * scenario.walls.occupied).all()
    walls = world_of(scenario).find(".//collision[@name='walls']")
    assert numbers(walls, "pose") == [10, 20, 0, 0, 0, 0.5]


def test_copies_of_a_users_model_share_no_topic_or_frame():
    world = world_of(with_model(ROVER))
    names = [part.text for part in world.iter() if part.tag.endswith(("topic", "frame_id"))]
    assert len(names) == len(set(names)) == 9 * 7
    assert {"/agent_9/imu", "/agent_9/cmd_vel", "agent_9/base_footprint"} <= set(names)
    assert len(world.findall(".//plugin[@name='gz::sim::systems::Sensors']")) == 1


def test_a_lidar_is_found_through_the_frames_that_it_hangs_on():
    (controller,) = make_robot_nodes(with_model(ROVER), Options(robots="gazebo"), [1], OUT)[
        "controllers"
    ]
    assert controller.parameters["scan_mount"] == pytest.approx([0.01, 0.02, math.pi / 2, 1])
    assert controller.parameters["base_frame"] == "agent_1/base_footprint"


def test_the_bridge_meets_gazebo_at_one_end_and_the_controllers_at_the_other():
    robots = {"cmd_vel": "base/in", "odom": "base/odom", "scan": "laser", "pose": "ground_truth"}
    scenario, rules = with_model(ROVER, **robots), [("laser", "lidar/scan")]
    files = files_of(scenario, rules, namespace="lab", stamped=True)
    listed = yaml.safe_load(files["bridge.yaml"])
    entries = {entry["ros_topic_name"]: entry for entry in listed}
    options = Options(robots="gazebo", namespace="lab")
    (controller,) = make_robot_nodes(scenario, options, [3], OUT)["controllers"]
    controller = Remapping(rules, "/lab", ["agent_3"]).apply_to(controller)
    bridged = {
        topic: entries[expand_name(controller.remappings[topic], controller.namespace)]
        for topic in ("cmd_vel", "odom", "scan", "pose")
    }
    world = files["world.sdf"].decode()
    assert all(f">{bridged[t]['gz_topic_name']}<" in world for t in ("cmd_vel", "odom", "scan"))
    truth = bridged["pose"]["ros_topic_name"]
    first, after_reset = (e["gz_topic_name"] for e in listed if e["ros_topic_name"] == truth)
    assert first == "/model/robot_agent_3/pose" and after_reset == f"/world/map{first}"
    assert '<world name="map">' in world
    assert bridged["cmd_vel"]["ros_type_name"] == "geometry_msgs/msg/TwistStamped"
    assert bridged["scan"]["frame_id"] == controller.parameters["scan_frame"]
    inward = [name for name, entry in entries.items() if entry["direction"] != "GZ_TO_ROS"]
    assert inward == [f"/lab/{name}/base/in" for name in scenario.names.values()]
    assert "/clock" in entries


def test_a_model_reads_the_same_however_it_was_saved(saved, write):
    text = ROVER.read_text().replace("<mu>", '<fdir1 gz:expressed_in="left">0 0 1</fdir1><mu>')
    model = Model.load(with_model(write("rover.sdf", saved(f"\n{text}"))).robots)
    assert model.lidar == Model.load(with_model(ROVER).robots).lidar


@pytest.mark.parametrize("uri", ["model://parts/a.stl", "package://parts/a.stl", "../parts/a.stl"])
@pytest.mark.parametrize("listed", [False, True])
def test_meshes_are_found_beside_the_model_or_on_gazebos_path(uri, listed, tmp_path, monkeypatch):
    mesh = tmp_path / ("shared/models" if listed else "models") / "parts/a.stl"
    model = tmp_path / "models/rover/model.sdf"
    for path in (mesh, model):
        path.parent.mkdir(parents=True)
        path.write_text(ROVER.read_text().replace(BODY, MESH.format(uri)))
    monkeypatch.setenv("GZ_SIM_RESOURCE_PATH", f"{mesh.parent}:{mesh.parent.parent}" * listed)
    assert Path(world_of(with_model(model)).findtext(".//mesh/uri")).samefile(mesh)


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("</model>", "", "not valid XML"),
        ("<sdf version", "<robot/><!-- <sdf version", "not valid XML"),
        ("sdf", "robot", "convert it with `gz sdf -p"),
        ("model", "world", "with one <model>"),
        ("</model>", "<include/></model>", "includes other files"),
        ("systems::DiffDrive", "systems::Ackermann", "give it the plugin"),
        ("<left_joint>left", "<left_joint>lfet", "left_joint is 'lfet_axle'"),
        ("gpu_lidar", "camera", "no gpu_lidar"),
        ('relative_to="mast"', 'relative_to="post"', "mend each `relative_to`"),
        ("0.02 0 0 0 0 0", "0.02 0 0", "give x y z roll pitch yaw"),
        (BODY, MESH.format("model://gone/a.dae"), "GZ_SIM_RESOURCE_PATH"),
        (BODY, MESH.format("https://models.example/a.dae"), "on the internet"),
    ],
)
def test_a_broken_model_gets_one_line_and_no_results(old, new, said, msrpa, variant, write, out):
    model = write("broken.sdf", ROVER.read_text().replace(old, new))
    scenario = variant("steering", robots={"model": model})
    status, _, err = msrpa("run", scenario, "--robots", "gazebo", "--out", out)
    assert status == 2 and len(err.splitlines()) == 1 and not out.exists()
    assert said in err and "broken.sdf" in err


def test_a_model_matters_only_in_gazebo_and_is_found_from_a_saved_scenario(write, tmp_path):
    plain = "graph: {kind: complete, n: 2}\nleaders: [1]\nf: 0\n"
    scenario = load_scenario(write("s.yaml", f"{plain}robots: {{model: absent.sdf}}"))
    assert hash_scenario(scenario) == hash_scenario(load_scenario(write("t.yaml", plain)))
    (elsewhere := tmp_path / "elsewhere").mkdir()
    save_scenario(scenario, elsewhere / "s.yaml")
    assert load_scenario(elsewhere / "s.yaml").robots.model == str(tmp_path / "absent.sdf")
    with pytest.raises(InputError, match=r"absent\.sdf: No such file"):
        Model.load(scenario.robots)
