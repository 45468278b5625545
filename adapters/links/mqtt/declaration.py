"""This module declares MQTT's URL schemes, without and with TLS."""

from adapters.links.protocols import HostScheme, LinkProtocol

PROTOCOL = LinkProtocol("MQTT", {"mqtt": HostScheme(1883), "mqtts": HostScheme(8883)}, takes_credentials=True)
