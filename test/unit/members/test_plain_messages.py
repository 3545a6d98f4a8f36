"""The plain messages: they mirror the ROS messages, and a signature covers every field."""

import pytest

from msrpa_ros import keygen, msg
from msrpa_ros.formats.keys import Keyring
from msrpa_ros.members import messages
from msrpa_ros.members.messages import (
    Ack,
    AgentState,
    Broadcast,
    Header,
    Lie,
    Order,
    StampedPose,
    Tick,
)
from msrpa_ros.ros.conversions import get_converters
from msrpa_ros.security.signer import Signer

RUN = 77


def test_a_signature_is_bound_to_sender_run_and_every_field(tmp_path):
    keygen("paper_bounded", tmp_path)
    sender = Signer(Keyring(tmp_path, "agent_1"), "agent_1")
    receiver = Signer(Keyring(tmp_path, "agent_6", ["agent_1", "agent_2"]), "agent_6")
    message = sender.sign(Broadcast(period=3, value=(0.1,), step=21), RUN)
    assert receiver.verify(message, "agent_1", RUN)
    assert not receiver.verify(message, "agent_2", RUN)
    assert not receiver.verify(message, "agent_1", RUN + 1)
    changes = {"period": 4, "value": (0.1 + 2e-17,), "step": 22, "more": True, "signature": b""}
    assert set(changes) == set(Broadcast._fields)
    for field, value in changes.items():
        assert not receiver.verify(message._replace(**{field: value}), "agent_1", RUN)
    state = sender.sign(AgentState(lies=(Lie("agent_4", ()),)), RUN)
    assert not receiver.verify(state._replace(lies=(Lie("agent_5", ()),)), "agent_1", RUN)


HEADER, VOTE = Header((5, 6), "map"), Broadcast(1, (0.5, 2.0), 3, True, b"\0\xff")
STATE = AgentState(HEADER, 1, (2.0,), (3.0,), True, (Lie("a", (4.0,)),), 5, b"s")


@pytest.mark.parametrize(
    "message",
    [
        VOTE,
        STATE,
        Tick(HEADER, 1, 2, True, 2**63, 4, "s", (2**64 - 1,), (6,), (7.0,), (8.0,), b"s"),
        Ack("a", 1, 2, "s", 3, True, True, 4, 5, (6.0,), (7.0,), b"s"),
        Order(1, (2.0,), (3.0,), b"s"),
        messages.Testimony(STATE, (VOTE,)),
        StampedPose(HEADER, (1.0, 2.0, 3.0)),
    ],
    ids=lambda message: type(message).__name__,
)
def test_a_plain_message_mirrors_its_ros_message(message):
    ros_type, read, write = get_converters(type(message))
    assert repr(read(write(message))) == repr(message)
    if hasattr(msg, type(message).__name__):
        assert tuple(ros_type.get_fields_and_field_types()) == message._fields
