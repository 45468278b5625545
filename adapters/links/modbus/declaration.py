"""This module declares Modbus's URL schemes: one for Modbus TCP, and one for RTU on a serial line or over TCP."""

from adapters.links.protocols import HostScheme, LinkProtocol, PathScheme

PROTOCOL = LinkProtocol(
    "Modbus",
    {
        "modbus": HostScheme(5020, remote_port=502),  # Listening on the standard port, 502, needs privileges.
        "modbus-rtu": PathScheme(
            "name the serial line, as in modbus-rtu:///dev/ttyUSB0 or modbus-rtu://COM3, or give HOST:PORT",
            or_host=True,
        ),
    },
    other_names="modbustcp modbusrtu",
    serves_at_once=True,
)
