"""Tests which columns of a table are read as a path or as positions, and the notes on that."""

import re

import pytest

from msrpa_ros import InputError, check, load_scenario, make_scenario, save_scenario

SWARM = {"graph": {"kind": "complete", "n": 5}, "leaders": [1, 2, 3], "f": 1}


@pytest.fixture
def following(write):
    """Make a scenario whose reference is a table."""

    def following(text, scenario=(), **keys):
        reference = {"kind": "csv", "path": write("path.csv", text), **keys}
        return make_scenario(**SWARM, reference=reference, **dict(scenario))

    return following


def said(scenario):
    return "\n".join(scenario.notes)


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("t,position[0],position[1]", ["position[0]", "position[1]"]),
        ("t,p(1),p(2)", ["p(1)", "p(2)"]),
        ("t,Position[0],Position[1]", ["position[0]", "position[1]"]),
        ("x (raw),x,y", ["x", "y"]),
        ("x (raw),x,y", []),
        ("X,x,y", ["x", "y"]),
        ("t,East (m),North (m)", ["east", "north"]),
        ("t,/odom/pose/position/x,/odom/pose/position/y", ["position/x", "position.y"]),
        ("a,a,a", [2, 3]),
        ("t,b,c", ["b", 3]),
        ("9,8,7", ["8", "7"]),
    ],
)
def test_a_column_is_chosen_by_exact_name_then_loosely_or_by_number(following, header, columns):
    read = following(f"{header}\n0,1,5\n1,2,6\n2,3,7\n", columns=columns)
    assert read.reference.values == [(1, 5), (2, 6), (3, 7)] and "left unused: 1" in said(read)


@pytest.mark.parametrize(
    ("header", "columns", "complaint"),
    [
        ("t,p[0],p[1]", ["p"], r"'p' fits the columns 2 \(p\[0\]\), 3 \(p\[1\]\)"),
        ("t,p[0],v", ["p[1]"], r"has no column 'p\[1\]'"),
        ("x,x,y", [], "'x' fits the columns 1 .*, 2 "),
        ("t,/a/pose/x,/b/pose/x", ["pose/x"], "ambiguous"),
        ("t,x,y", ["x", 2], "chosen twice"),
        ("t,x,y", [4], "has no column 4: use 1 to 3"),
        ("t,x,y", [0], "at least 1"),
        ("t,x,y", "x", "a list of up to 3 columns"),
        ("t,x,y", [1, 2, 3, 1], "a list of up to 3 columns"),
        ("t,east,north", ["nort"], "did you mean 'north'"),
        ("t,lat,lon", [], r"0 columns could be .* 2 \(lat\)"),
        ("x_m,y_m,speed", [], "with `columns`"),
        ("a_x,b_x,b_y", [], "with `columns`"),
    ],
)
def test_a_doubtful_choice_is_refused(following, header, columns, complaint):
    with pytest.raises(InputError, match=complaint):
        following(f"{header}\n0,1,5\n1,2,6\n", columns=columns)


@pytest.mark.parametrize(
    "text",
    [
        "stamp,east,north\n7,1,5\n8,2,6\n",
        "px,py,yaw\n1,5,0.1\n2,6,0.2\n",
        "pos_y,pos_x,Heading (deg)\n5,1,9\n6,2,9\n",
        "robot_id,a,b\n7,1,5\n7,2,6\n",
        "time_ms;a;b;theta\n0;1;5;0\n10;2;6;0\n",
        "Unnamed: 0,a,b\n0,1,5\n1,2,6\n",
        "# x_m y_m psi_rad\n1 5 0\n2 6 0\n",
        "t [s] a [m] b [m]\n0 1 5\n1 2 6\n",
    ],
)
def test_angles_ids_and_times_are_no_coordinates_and_the_guess_is_said(following, text):
    read = following(text)
    assert read.reference.values == [(1, 5), (2, 6)]
    assert "left unused" in said(read) and "`columns`" in said(read)


def test_bare_columns_are_taken_with_a_note(following):
    text = "0.0,1.0,2.0\n0.1,1.5,2.0\n0.2,2.0,2.0\n"
    assert "1, 2, 3 as the coordinates" in said(following(text))
    assert "`columns`" in said(following(text))
    assert "as a time would" in said(following(text))
    assert following(text, columns=[2, 3]).reference(1) == (1.5, 2)
    assert following("x,y\n1,2\n").notes == following("1\n2\n").notes == []


@pytest.mark.parametrize("mark", ["# ", "% ", ""])
def test_a_wide_table_lists_its_names(following, mark):
    text = f"{mark}s_m; x_m; y_m; psi_rad; vx_mps\n0.0; 1.0; 2.0; 0.1; 5\n0.2; 1.2; 2.0; 0.1; 5\n"
    with pytest.raises(InputError, match=r"s_m.*x_m.*y_m.*psi_rad.*vx_mps.*`columns`"):
        following(text)
    assert following(text, columns=["x_m", "y_m"]).reference(1) == (1.2, 2)


@pytest.mark.parametrize("unused", ["", "nan", "#N/A", "fast", '"a,b"'])
def test_only_the_columns_in_use_need_be_well_formed(following, unused):
    rows = f"0.0,1.0,2.0,0.5\n0.1,1.1,2.0,{unused}\n{unused.strip('#')},1.2,2.0,{unused}\n"
    named = following(f"__time,/pose/x,/pose/y,/cmd/v\n{rows}", columns=["/pose/x", "/pose/y"])
    for read in (named, following(rows, columns=[2, 3])):
        assert read.reference.values == [(1, 2), (1.1, 2), (1.2, 2)]


def test_rows_that_are_not_played_are_noted(following):
    text = "x,y\n" + "".join(f"{row / 10},0\n" for row in range(60))
    assert re.search("41 of .*60 rows.*`periods: 59`", said(following(text)))
    assert following(text, {"periods": 59}).notes == following(text, {"periods": 0}).notes == []


#: One flight as each tool lays it out: (1, 5, 2) at 0 s, (2, 5, 2) at 0.1 s, (5, 8, 2) at 0.4 s.
FLIGHT = [(0, 1, 5), (1, 2, 5), (4, 5, 8)]
ODOM = "/odom/pose/pose/position"


def log(header, row, frames=FLIGHT):
    return header + "".join(row.format(t=t, x=x, y=y) + "\n" for t, x, y in frames)


MOTIVE = """\
Format Version,1.23,Take Name,flight,Capture Frame Rate,10.000000,Length Units,Meters

,Type,Body,Body,Body,Body,Body,Body,Body,Marker,Marker,Marker
,Name,cf1,cf1,cf1,cf1,cf1,cf1,cf1,dot,dot,dot
,ID,1,1,1,1,1,1,1,2,2,2
,,Rotation,Rotation,Rotation,Rotation,Position,Position,Position,Position,Position,Position
Frame,Time (Seconds),X,Y,Z,W,X,Y,Z,X,Y,Z
"""
VICON = "Objects\n10\n,,Global Angle cf1:cf1,,,,,\n"
VICON += "Frame,Sub Frame,RX,RY,RZ,TX,TY,TZ\n,,rad,rad,rad,mm,mm,mm\n"
QUALISYS = "NO_OF_FRAMES\t3\nNO_OF_CAMERAS\t8\nFREQUENCY\t10\nDESCRIPTION\t--\nMARKER_NAMES\tcf1\n"
LOGS = {
    "TUM": (
        log(
            "# ground truth\n# timestamp tx ty tz qx qy qz qw\n",
            "1305031098.{t}659 {x} {y} 2 0 0 0 1",
        ),
        [],
    ),
    "bare TUM": (log("", "1305031098.{t}659 {x} {y} 2 0 0 0 1"), [2, 3, 4]),
    "EuRoC": (
        log(
            "#timestamp, p_RS_R_x [m], p_RS_R_y [m], p_RS_R_z [m], q_RS_w [], v_RS_R_x [m s^-1]\n",
            "1403636580{t}38555648,{x},{y},2,1,0",
        ),
        ["p_RS_R_x", "p_RS_R_y", "p_RS_R_z"],
    ),
    "PlotJuggler": (
        log(
            f"__time,/cmd_vel/linear/x,{ODOM}/x,{ODOM}/y,{ODOM}/z,/scan/range_max\n",
            "1624114603.{t}33,,{x},{y},2,\n1624114603.{t}34,0.5,,,,\n1624114603.{t}34,,,,,",
        ),
        ["position/x", "position/y", "position/z"],
    ),
    "ros2 topic echo": (
        "1700000000,900000000,map,1.0,5.0,2.0,0.0,0.0,0.0,1.0\n"
        "1700000001,0,map,2.0,5.0,2.0,0.0,0.0,0.0,1.0\n"
        "1700000001,300000000,map,5.0,8.0,2.0,0.0,0.0,0.0,1.0\n",
        [4, 5, 6],
    ),
    "ros2 topic echo, no frame": (log("", "12,{t}00000000,,{x},{y},2"), [4, 5, 6]),
    "sec and nanosec": (log("stamp.sec,stamp.nanosec,x,y,z\n", "12,{t}00000000,{x},{y},2"), []),
    "rostopic echo": (
        log("%time,field.header.seq,field.x,field.y,field.z\n", "175{t}47000000,7,{x},{y},2"),
        [],
    ),
    "Motive": (
        log(MOTIVE, "{t},0.{t},0,0,0,1,{x},{y},2,,,") + "5,0.5,,,,,,,,1,1,1\n",
        ["cf1 Position X", "cf1 Position Y", "cf1 Position Z"],
    ),
    "Motive by number": (log(MOTIVE, "{t},0.{t},0,0,0,1,{x},{y},2,9,9,9"), [7, 8, 9]),
    "Vicon": (log(VICON, "1{t},0,0,0,0,{x},{y},2") + "15,0\n", []),
    "Qualisys": (log(QUALISYS, "1{t}\t0.{t}\t{x}\t{y}\t2"), [3, 4, 5]),
    "dates": (log("time,x,y,z\n", "2025-03-01T12:00:00.{t}Z,{x},{y},2"), []),
    "milliseconds": (log("t (ms);x;y;z\n", "{t}00;{x},0;{y};2"), []),
}


@pytest.mark.parametrize(("text", "columns"), LOGS.values(), ids=LOGS)
def test_recorded_logs_read_as_they_are_and_resample_by_their_times(following, text, columns):
    plain = following(text, columns=columns)
    assert plain.reference.values == [(1, 5, 2), (2, 5, 2), (5, 8, 2)]
    assert "each row is one period" in said(plain)
    timed = following(text, {"rate": 10, "eta": 2}, columns=columns, resample=True)
    assert timed.reference.values == [pytest.approx(p) for p in [(1, 5, 2), (3, 6, 2), (5, 8, 2)]]
    assert "lasts 0.4 s" in said(timed)


def test_kitti_has_no_times_so_its_rate_must_be_given(following):
    text = "1 0 0 0.0 0 1 0 0.0 0 0 1 0.0\n1 0 0 0.1 0 1 0 0.0 0 0 1 0.8\n"
    keys = {"columns": [4, 8, 12]}
    assert following(text, **keys).reference.values == [(0, 0, 0), (0.1, 0, 0.8)]
    with pytest.raises(InputError, match=r"no column of times.*`time_unit`"):
        following(text, **keys, resample=0.05)
    assert following(text, **keys, resample=0.05, time_unit=0.1).reference(1) == (0.05, 0, 0.4)


def test_the_time_and_its_unit_can_be_chosen_and_the_result_is_saved(following, tmp_path):
    text = "t,clock,x\n0,0,0\n1,2500,5\n"
    read = following(text, resample=1, time="clock", time_unit="ms")
    assert read.reference.values == [(0,), (2,), (4,), (5,)]
    save_scenario(read, tmp_path / "s.yaml")
    assert load_scenario(tmp_path / "s.yaml").reference.values == read.reference.values


def test_millimetres_are_pointed_out_and_can_be_scaled(following):
    for text in (LOGS["Vicon"][0], "x [mm],y [mm]\n1,5\n", "Length Units,Millimeters,,\nx\n1\n"):
        assert "give `scale`" in said(following(text))
        scaled = following(text, scale=0.001)
        assert scaled.reference(0)[0] == 0.001 and "`scale`" not in said(scaled)


@pytest.mark.parametrize(
    ("text", "keys", "complaint"),
    [
        ("t,x\n0,1\n1,2\n", {"resample": True}, "give the scenario a `rate`"),
        ("t,x\n0,1\n1,2\n", {"time": "t"}, "add `resample: true`"),
        ("t,x\n0,1\n2,2\n1,3\n", {"resample": 1}, "path.csv:4: the time goes back"),
        ("t,x\n0,1\n0,2\n", {"resample": 1}, "lasts 0 s"),
        ("t,x\n0,1\n1e9,2\n", {"resample": 1}, "limit of 1 to 1,000,000 periods"),
        ("t,x\n0,1\n1,2\n", {"resample": 1, "time_unit": "min"}, "'min' is unknown"),
        ("step,x\n0,1\n1,2\n", {"resample": 1}, "no column of times"),
        ("t,id,x\n0,1,1\n0,2,5\n1,1,1\n1,2,5\n", {}, "has several agents"),
        ("t x y\n0 1 2\n1 2\n", {"columns": ["x"]}, "path.csv:3: has 2 cells"),
        (MOTIVE + "0,0,0,0,0,1,1,1,1,2,2,2\n", {}, "'x' fits the columns"),
        (b"\x89MCAP0\r\n\0", {}, "this is a ROS bag"),
    ],
)
def test_a_log_that_cannot_be_played_is_refused(following, text, keys, complaint):
    with pytest.raises(InputError, match=complaint):
        following(text, **keys)


def test_a_log_that_was_cut_off_is_noted(following):
    assert "path.csv:3: the last row may be cut off" in said(following("x,y,v\n1,2.5,0\n1,2."))


@pytest.fixture
def placed(write):
    """Make a scenario whose graph comes from a table of positions."""

    def placed(text, reach=3, **keys):
        positions = {"path": write("places.csv", text), **keys}
        graph = {"kind": "positions", "positions": positions if keys else positions["path"]}
        return make_scenario(graph=graph | {"range": reach}, leaders=[1, 2, 3], f=1)

    return placed


SCATTERED = "1,0,0\n4,1,0\n5,2,0\n2,3,0\n6,4,0\n7,5,0\n3,6,0\n"


@pytest.mark.parametrize("name", ["robot_id", "RobotID", "Drone No.", "uav", "tag name", "#"])
def test_a_column_of_ids_names_the_agents(placed, name):
    read = placed(f'"{name}",x,y\n{SCATTERED}')
    assert read.graph.positions[3] == (6, 0) and not check(read).guaranteed
    assert f"1 ({name}) as the agent" in said(read)


@pytest.mark.parametrize("header", ["Knoten,x,y", "Knoten,Ost,Nord", "index,x,y"])
def test_a_column_that_may_hold_ids_is_refused_until_the_scenario_settles_it(placed, header):
    text = f"{header}\n{SCATTERED}"
    with pytest.raises(InputError, match=r"column 1 .* may name the agents: say .*agent: 1"):
        placed(text)
    assert placed(text, agent=1).graph.positions[3] == (6, 0)
    assert placed(text, agent="none", columns=[2, 3]).graph.positions[3] == (2, 0)


@pytest.mark.parametrize(
    ("header", "more"),
    [("moteid x_location y_location", ""), ("node_id east north yaw", " 0.5"), ("id x y t", " 9")],
)
def test_an_id_an_angle_or_a_time_is_no_part_of_a_position(placed, header, more):
    rows = "1 0 0\n2 1 0\n3 0 1\n4 1 1\n5 0.5 0.5\n".replace("\n", f"{more}\n")
    read = placed(f"{header}\n{rows}", reach=2)
    assert read.graph.positions[5] == (0.5, 0.5) and check(read).guaranteed and read.notes


def test_two_columns_of_ids_are_refused(placed):
    text = "robot_id,tag_id,x,y\n" + "".join(f"{n},{5 - n},{n},0\n" for n in range(1, 5))
    with pytest.raises(InputError, match=r"the agent fits the columns 1 .*, 2 .*`agent`"):
        placed(text)
    assert placed(text, agent="tag_id").graph.positions[1] == (4, 0)


def test_notes_are_said_by_every_command(msrpa, write):
    write("path.csv", "0.0,1.0\n0.1,1.5\n")
    text = (
        "graph: {kind: complete, n: 2}\nleaders: [1]\nf: 0\nreference: {kind: csv, path: path.csv}"
    )
    path = write("s.yaml", text)
    for words in ("check", "check --json", "simulate --periods 1", "compare --periods 1"):
        status, out, err = msrpa(*words.split(), path)
        assert status == 0 and "took the columns 1, 2" in out + err


ON_THE_GLOBE = [
    "lat,lon,alt",
    "lat,long,alt",
    "Latitude,Longitude,Height (m)",
    "gps_lat,gps_lng,depth",
    "x (deg),y (deg),altitude",
    "x [°],y [°],z",
    "lat,lon,speed",
]


@pytest.mark.parametrize("header", ON_THE_GLOBE)
@pytest.mark.parametrize("columns", [[], [2, 3]])
def test_degrees_are_not_metres(placed, following, header, columns):
    rows = "".join(f"{n},52.{n},4.3,1{n}\n" for n in range(1, 5))
    for read, first in ((placed, "id"), (following, "t")):
        with pytest.raises(InputError, match="degrees are not metres"):
            read(f"{first},{header}\n{rows}", columns=columns)


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("lat,lon,x,y", []),
        ("lat,lon,east,north", []),
        ("a,b,lon [m],lat [m]", [3, 4]),
        ("lat,lon,alt,depth", ["alt", "depth"]),
    ],
)
def test_metres_beside_degrees_are_read(following, header, columns):
    assert following(f"{header}\n52.1,4.3,1,5\n", columns=columns).reference.values == [(1, 5)]


@pytest.mark.parametrize("body", ["cf1", "Rigid Body 1"])
@pytest.mark.parametrize("marker", ["{}:Marker1", "{}_1", "{}-1"])
def test_a_body_is_told_from_its_markers(following, body, marker):
    def thrice(first, second):
        return f",{first}" * 3 + f",{second}" * 3 + "\n"

    text = (
        "Format Version,1.23,Take Name,demo,Capture Frame Rate,100.000000,Rotation Type,Quaternion,"
        "Length Units,Meters\n\n"
        f",Type{thrice('Rigid Body', 'Rigid Body Marker')},Name{thrice(body, marker.format(body))}"
        f",ID{thrice('A1', 'A1')},{thrice('Position', 'Position')}"
        "Frame,Time (Seconds),X,Y,Z,X,Y,Z\n"
    ) + "".join(f"{n},0.0{n},0.{n},1,0.{n + 5},9,8,7\n" for n in range(3))
    read = following(text, columns=[f"{body} Position X", f"{body} Position Z"])
    assert read.reference.values == [(0, 0.5), (0.1, 0.6), (0.2, 0.7)]
    assert following(text, columns=[f"{marker.format(body)} Position X"]).reference(0) == (9,)
    with pytest.raises(InputError, match="ambiguous"):
        following(text, columns=["Position X"])


IN_TURNS = "0.00,{a},0,0\n0.01,{b},5,5\n0.10,{a},0.1,0\n0.11,{b},5.1,5\n"
IN_BLOCKS = "0.00,{a},0,0\n0.10,{a},0.1,0\n0.01,{b},5,5\n0.11,{b},5.1,5\n"
SIDE_BY_SIDE = "0.00,{a},0,0\n0.01,{b},0,0.2\n0.10,{a},1,0\n0.11,{b},1,0.2\n"
LATE = "".join(f"{t},{{a}},{t},0\n" for t in range(150)) + "151,{b},0,9\n152,{b},1,9\n"


@pytest.mark.parametrize(
    ("name", "rows"),
    [
        *((name, IN_TURNS) for name in ("robot", "child_frame_id", "Roboter", "topic")),
        *((name, IN_BLOCKS) for name in ("robot", "id")),
        ("uav_id", SIDE_BY_SIDE),
        ("Drone No.", LATE),
    ],
    ids=lambda value: "" if "\n" in value else None,
)
@pytest.mark.parametrize("ids", [{"a": "a", "b": "b"}, {"a": 1, "b": 2}], ids=["names", "numbers"])
@pytest.mark.parametrize("resample", [False, 0.05])
def test_a_log_of_several_robots_is_refused(following, name, rows, ids, resample):
    with pytest.raises(InputError, match=rf"column 2 \({name}\) has several agents"):
        following(f"t,{name},x,y\n{rows.format(**ids)}", resample=resample)


@pytest.mark.parametrize("name", ["label", "name", "id", "mode", "sensor"])
@pytest.mark.parametrize("cells", ["aaaaaa", "abcdef", "aabbaa", "ababab", "111222"])
def test_the_phases_of_one_path_are_not_several_robots(following, name, cells):
    rows = "".join(f"{t},{cell},{t},0\n" for t, cell in enumerate(cells))
    assert len(following(f"t,{name},x,y\n{rows}").reference.values) == 6


def test_a_patrol_between_named_places_is_one_path(following):
    assert len(following("t,node,x\n0,A,0\n1,B,5\n2,A,0\n3,B,5\n").reference.values) == 4


@pytest.mark.parametrize(
    ("name", "seconds"),
    [
        *((name, 1e-3) for name in ("time (msec)", "time_millis", "t [mS]", "Time (milliseconds)")),
        *((name, 1e-6) for name in ("time_usec", "TimeUS", "t (\N{GREEK SMALL LETTER MU}s)")),
        *((name, 1e-9) for name in ("time [nsec]", "timestamp_nanos")),
        *((name, 1) for name in ("time (sec)", "Time (Seconds)", "time_elapsed", "sim_time")),
    ],
)
def test_the_unit_of_time_is_read_in_any_spelling(following, name, seconds):
    read = following(f"{name},x\n1000,0\n1100,1\n1200,2\n", resample=100 * seconds)
    assert read.reference.values == [pytest.approx((x,)) for x in range(3)]


@pytest.mark.parametrize("name", ["time (min)", "time_min", "t [h]", "time (10 ms)", "t (ticks)"])
def test_an_unknown_unit_of_time_is_refused_until_it_is_given(following, name):
    text = f"{name},x\n1,0\n2,1\n"
    with pytest.raises(InputError, match=r"the unit of column 1 .* give `time_unit`"):
        following(text, resample=30)
    assert following(text, resample=30, time_unit=60).reference.values == [(0,), (0.5,), (1,)]


@pytest.mark.parametrize("stamp", ["170000000{}", "2025-03-01T12:00:0{}Z"])
def test_times_since_1970_need_no_unit(following, stamp):
    text = f"time (UTC),x\n{stamp.format(0)},0\n{stamp.format(2)},2\n"
    assert following(text, resample=1).reference.values == [(0,), (1,), (2,)]
