"""Tests our reading and writing of CDR against the middleware's own."""

import random
import struct

import pytest
from rclpy.serialization import deserialize_message, serialize_message

from msrpa_ros import msg
from msrpa_ros.members import messages as plain
from msrpa_ros.ros import cdr

NAMES = ["Ack", "AgentState", "Broadcast", "Order", "Testimony", "Tick"]


def drawn(kind, rng):
    """Return a random value of a field's type, both as ROS holds it and plain."""
    if kind.startswith("sequence<"):
        item, _, most = kind[len("sequence<") : -1].partition(", ")
        pairs = [drawn(item, rng) for _ in range(rng.randint(0, int(most or 3)))]
        return [ros for ros, _ in pairs], (bytes if item == "uint8" else tuple)(p for _, p in pairs)
    if "/" in kind:
        package, name = kind.split("/")
        ros_type = getattr(__import__(f"{package}.msg", fromlist=[name]), name)
        pairs = {n: drawn(t, rng) for n, t in ros_type.get_fields_and_field_types().items()}
        make = getattr(plain, name)._make if hasattr(plain, name) else tuple
        return ros_type(**{n: p[0] for n, p in pairs.items()}), make(p[1] for p in pairs.values())
    value = {
        "boolean": rng.random() < 0.5,
        "double": rng.choice([-0.0, float("inf"), rng.gauss(0, 1e9)]),
        "int32": rng.randint(-(2**31), 2**31 - 1),
        "string": "".join(rng.choices("aé語_", k=rng.randrange(9))),
        "uint8": rng.getrandbits(8),
        "uint32": rng.getrandbits(32),
        "uint64": rng.getrandbits(64),
    }[kind]
    return value, value


@pytest.mark.parametrize("name", NAMES)
def test_each_reads_what_the_other_writes(name):
    rng, kind = random.Random(name), f"msrpa_ros/{name}"
    for _ in range(100):
        message, value = drawn(kind, rng)
        assert repr(cdr.decode(kind, serialize_message(message))) == repr(value)
        assert deserialize_message(cdr.encode(kind, value), getattr(msg, name)) == message


@pytest.mark.parametrize("name", NAMES)
def test_what_is_cut_short_is_dropped_and_nothing_garbled_raises(name):
    rng, kind = random.Random(name), f"msrpa_ros/{name}"
    data = cdr.encode(kind, drawn(kind, rng)[1])
    for at in range(len(data)):
        assert cdr.decode(kind, data[:at]) is None
        garbled = cdr.decode(kind, data[:at] + b"\xff" + data[at + 1 :])
        assert garbled is None or type(garbled) is getattr(plain, name)


def test_it_reads_big_endian_hosts_and_keeps_to_the_bounds():
    big = bytes(4) + struct.pack(">QI4xdQ?3xI", 7, 1, 2.5, 9, True, 0)
    assert cdr.decode("msrpa_ros/Broadcast", big) == plain.Broadcast(7, (2.5,), 9, True)
    too_long = cdr.encode("msrpa_ros/Broadcast", plain.Broadcast(value=(1.0,) * 17))
    assert cdr.decode("msrpa_ros/Broadcast", too_long) is None


@pytest.mark.parametrize(
    ("kind", "said"),
    [
        ("sensor_msgs/Imu", r"lacks the type double\[9\]"),
        ("msrpa_ros/Unbuilt", "no message msrpa_ros/Unbuilt: add its .msg file"),
        ("geometry_msgs/Point", "Point in members/messages.py must have the fields x, y, z"),
    ],
)
def test_a_message_that_it_cannot_handle_is_refused_with_the_reason(kind, said, monkeypatch):
    monkeypatch.setattr(plain, "Point", plain.StampedPose, raising=False)  # with the wrong fields
    with pytest.raises(TypeError, match=said):
        cdr.require(kind)
