from dataclasses import replace

import numpy as np
import pytest

from adapters.links.address import parse_url
from adapters.links.inbox import Inbox
from adapters.links.mqtt.factory import bench_end, controller_end
from adapters.links.mqtt.topics import Topics
from twin.errors import InputError


def from_file(wiring, topics):
    wires = [replace(wire, place=topics[wire.name]) for wire in wiring.wires if wire.name in topics]
    return replace(wiring, wires=tuple(wires), source="wiring.toml")


OWN = {"bench.tick": "plc/n", "U1.speed": "plc/v", "U1a.occupied": "plc/tc", "U1a.stage": "plc/out"}


@pytest.mark.parametrize(
    ("rest", "messages"),
    [
        ("", [("plc/v", b"5.123", True), ("plc/tc", b"true", True), ("plc/n", b"4", True)]),
        ("/a/b", [("a/b/plc/v", b"5.123", True), ("a/b/plc/tc", b"true", True), ("a/b/plc/n", b"4", True)]),
        ("?mode=image", [("humpbench/in", b'{"plc/n":4,"plc/v":5.123,"plc/tc":true}', False)]),
    ],
)
def test_a_files_topics(mqtt_wiring, rest, messages):
    topics = Topics(parse_url(f"mqtt://127.0.0.1{rest}", False), from_file(mqtt_wiring, OWN))
    assert topics.inputs.messages(np.array([4, 5123 * 0.001, 1]), whole=True) == messages


def test_only_changes_go_out_and_then_always_the_tick(mqtt_wiring):
    side = Topics(parse_url("mqtt://127.0.0.1", False), from_file(mqtt_wiring, OWN)).inputs
    side.messages(np.array([4.0, 5, 1]), whole=True)
    assert [m.topic for m in side.messages(np.array([4.0, 5, 0]), whole=False)] == ["plc/tc", "plc/n"]


@pytest.mark.parametrize(
    ("url", "changes", "cause"),
    [
        ("mqtt://127.0.0.1?mode=tree", {}, "mode must be"),
        ("mqtt://127.0.0.1?qos=3", {}, "qos must be"),
        ("mqtt://127.0.0.1?keep=1", {}, "unknown option"),
        ("mqtt://127.0.0.1?ca=x", {}, "mqtts://"),
        ("mqtts://127.0.0.1?ca=absent.pem", {}, "no file"),
        ("mqtt://127.0.0.1/a/+", {}, "cannot be a topic"),
        ("mqtt://127.0.0.1", {"U1a.stage": "plc/#"}, "cannot be a topic"),
        ("mqtt://127.0.0.1", {"U1a.stage": "plc/v"}, "used for 2"),
        ("mqtt://127.0.0.1", {"U1a.stage": "x" * 2049}, "longer than the limit of 2048 bytes"),
    ],
)
def test_mistakes(mqtt_wiring, url, changes, cause):
    wiring = from_file(mqtt_wiring, OWN | changes)
    with pytest.raises(InputError, match=cause):
        bench_end(parse_url(url, False), wiring, Inbox(wiring))


def test_the_emulator_needs_the_tick(mqtt_wiring):
    with pytest.raises(InputError, match=r"bench\.tick"):
        controller_end(parse_url("mqtt://127.0.0.1", False), from_file(mqtt_wiring, {"U1.speed": "v"}))


def test_the_longest_topic(mqtt_wiring):
    wiring = from_file(mqtt_wiring, OWN | {"U1a.stage": "x" * 2048})
    assert Topics(parse_url("mqtt://127.0.0.1", False), wiring).is_command("x" * 2048)
