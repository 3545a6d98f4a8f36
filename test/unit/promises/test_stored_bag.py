"""A bag that the commit ec98b22 recorded decodes with today's messages, whose bounds are wider.

test/fixtures/v1_bag has the bag of `msrpa run scenario.yaml --record --robots simulated`,
compressed, and that run's trace.
"""

import gzip
import io

from mcap.reader import make_reader
from mcap_ros2.decoder import DecoderFactory
from rclpy.serialization import deserialize_message

from msrpa_ros.ros import cdr
from msrpa_ros.ros.cdr import import_type
from support.isolation import ROOT
from support.swarm import read_states

STORED = ROOT / "test/fixtures/v1_bag"


def recorded():
    """Yield each message's type, topic and bytes, and what the bag's own definitions make of it."""
    bag = io.BytesIO(gzip.decompress((STORED / "bag.mcap.gz").read_bytes()))
    reader = make_reader(bag, decoder_factories=[DecoderFactory()])
    for schema, channel, message, then in reader.iter_decoded_messages():
        yield schema, channel.topic, message.data, then


def fields_of(message, names=None):
    """Return a message as plain values, by the fields of `names` or else its own."""
    names = message if names is None else names
    if hasattr(names, "get_fields_and_field_types"):
        keys = names.get_fields_and_field_types()
        return {key: fields_of(getattr(message, key), getattr(names, key)) for key in keys}
    if isinstance(names, str | int | float):
        return message
    return [fields_of(*pair) for pair in zip(message, names, strict=True)]


def test_every_message_reads_as_it_did():
    kinds = set()
    for schema, _, data, then in recorded():
        if schema.name.startswith("msrpa_ros/"):
            now = deserialize_message(data, import_type(schema.name))
            assert fields_of(now) == fields_of(then, now)
            assert set(then.__slots__) == set(now.get_fields_and_field_types())
            kinds.add(schema.name.rpartition("/")[2])
    assert kinds == {"AgentState", "RobotState", "TrackingError"}


def test_the_nodes_own_decoder_finds_the_trace_and_the_lie():
    states, lies = {}, set()
    for schema, topic, data, _ in recorded():
        if topic.endswith("/state"):
            assert b"float64[<=3] value" in schema.data or b"double, 3>" in schema.data
            state = cdr.decode("msrpa_ros/AgentState", data)
            agent = topic.removeprefix("/agent_").removesuffix("/state")
            states.setdefault(agent, {})[state.period] = state.value
            lies.update(state.lies)
    assert states == read_states(STORED) and lies == {("agent_2", (0.5, 0.25, 2.0))}
