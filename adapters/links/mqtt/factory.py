"""This module makes the ends of an MQTT link. Either end may connect to a broker, or listen and be the broker."""

from adapters.links.address import Address
from adapters.links.inbox import Inbox
from adapters.links.link import ControllerPort, Link
from adapters.links.mqtt import tls
from adapters.links.mqtt.bench_link import BenchLink
from adapters.links.mqtt.client import BrokerClient
from adapters.links.mqtt.emulator_link import EmulatorLink
from adapters.links.mqtt.topics import Topics
from adapters.links.mqtt.transport import Transport
from adapters.wiring.wiring import Wiring


def bench_end(address: Address, wiring: Wiring, inbox: Inbox) -> Link:
    """Return the bench's end. Raises `InputError` for a bad option or topic."""
    return BenchLink(_new_transport(address), Topics(address, wiring), wiring, inbox)


def controller_end(address: Address, wiring: Wiring) -> ControllerPort:
    """Return the emulator's end. Raises `InputError` for a bad option or topic, or if the tick has no wire."""
    transport = _new_transport(address)
    topics = Topics(address, wiring)
    if not topics.inputs.end_markers:
        raise address.error("the emulator needs a wire for bench.tick, to tell when an image is whole")
    return EmulatorLink(transport, topics, wiring)


def _new_transport(address: Address) -> Transport:
    address.check_options(("mode", "qos", "retain", *tls.OPTIONS))
    qos = address.integer("qos", 0, 2, 0)
    context = tls.tls_context(address)
    retain = address.switch("retain", True) if "retain" in address.options else None
    if not address.listens:
        return BrokerClient(address, qos, context, retain)
    from adapters.links.mqtt.embedded import EmbeddedBroker  # amqtt is slow to import.

    return EmbeddedBroker(address, context)
