"""The two ends of an MQTT link. Either may use a broker or, by listening, be one."""

from adapters.links.address import Address
from adapters.links.inbox import Inbox
from adapters.links.link import ControllerPort, Link
from adapters.links.mqtt import tls
from adapters.links.mqtt.bench_link import BenchLink
from adapters.links.mqtt.carrier import Carrier
from adapters.links.mqtt.client import BrokerClient
from adapters.links.mqtt.emulator_link import EmulatorLink
from adapters.links.mqtt.topics import Topics
from adapters.wiring.wiring import Wiring


def bench_end(address: Address, wiring: Wiring, inbox: Inbox) -> Link:
    return BenchLink(_carrier(address), Topics(address, wiring), wiring, inbox)


def controller_end(address: Address, wiring: Wiring) -> ControllerPort:
    carrier = _carrier(address)
    topics = Topics(address, wiring)
    if not topics.inputs.seals:
        raise address.error("the emulator needs a wire for bench.tick, to tell when an image is whole")
    return EmulatorLink(carrier, topics, wiring)


def _carrier(address: Address) -> Carrier:
    address.check_options(("mode", "qos", *tls.OPTIONS))
    qos = address.integer("qos", 0, 2, 0)
    context = tls.tls_context(address)
    if not address.listens:
        return BrokerClient(address, qos, context)
    from adapters.links.mqtt.embedded import EmbeddedBroker  # amqtt is slow to import

    return EmbeddedBroker(address, context)
