import pytest

from adapters.links.address import PASSWORD_VARIABLE, parse_url
from twin.errors import InputError


@pytest.mark.parametrize(
    ("url", "full"),
    [
        ("modbus://", "modbus://127.0.0.1:5020"),
        ("modbus://:0", "modbus://127.0.0.1:0"),
        ("modbus://rig-2.example", "modbus://rig-2.example:5020"),
        ("MODBUS://0.0.0.0:502/", "modbus://0.0.0.0:502"),
        ("modbus://[::1]:65535", "modbus://[::1]:65535"),
        ("modbus-rtu:///dev/ttyUSB0?baud=9600", "modbus-rtu:///dev/ttyUSB0?baud=9600"),
        ("modbus-rtu://COM3", "modbus-rtu://COM3"),
        ("modbus-rtu://nport.lab:4001?unit=3", "modbus-rtu://nport.lab:4001?unit=3"),
        ("modbus-rtu://:0", "modbus-rtu://127.0.0.1:0"),
        ("modbus-rtu:///dev/serial/by-path/usb-0:1", "modbus-rtu:///dev/serial/by-path/usb-0:1"),
        ("mqtt://me:secret@rig/hump/", "mqtt://me@rig:1883/hump"),
        ("mqtts://rig", "mqtts://rig:8883"),
        ("opc.tcp://", "opc.tcp://127.0.0.1:4840"),
        ("s7://", "s7://127.0.0.1:1102"),
        ("fmu:models/plc.fmu", "fmu://models/plc.fmu"),
        ("FMU:/jobs/build@2/plc.fmu", "fmu:///jobs/build%402/plc.fmu"),
    ],
)
def test_defaults_are_filled_in(url, full):
    assert parse_url(url, listens=True).url == full


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("", "names no protocol"),
        ("127.0.0.1:5020", "names no protocol"),
        ("http://rig", "'http' is not supported"),
        ("modbus://rig:", "port must be"),
        ("modbus://rig:65536", "port must be"),
        ("modbus://rig:-1", "port must be"),
        ("modbus://rig:five", "port must be"),
        ("modbus://me@rig", "no user name or password"),
        ("modbus-rtu://", "name the serial line"),
        ("fmu:", "name the file"),
        ("s7:plc", "names no protocol"),
        ("modbus://my rig", "neither a name nor an address"),
        ("modbus://[::1", "neither a name nor an address"),
        ("modbus://[rig]", "neither a name nor an address"),
        ("modbus://5020", "neither a name nor an address"),
        ("modbus://a..b", "neither a name nor an address"),
    ],
)
def test_a_bad_url_says_what_is_wrong(url, cause):
    with pytest.raises(InputError, match=cause):
        parse_url(url, listens=True)


@pytest.mark.parametrize(
    "url", ["modbus://me:secret@rig", "amqp://me:secret@rig", "me:secret@rig", "mqtt://rig?password=secret"]
)
def test_a_password_is_not_repeated(url):
    with pytest.raises(InputError) as caught:
        parse_url(url, listens=True)
    assert "secret" not in str(caught.value)


def test_a_client_needs_a_real_port():
    with pytest.raises(InputError, match="port 0 is only for listening"):
        parse_url("modbus://:0", listens=False)


def test_a_named_modbus_server_is_at_the_standard_port():
    assert [parse_url(url, listens=False).port for url in ("modbus://plc", "modbus://")] == [502, 5020]


def test_a_password_may_come_from_the_environment(monkeypatch):
    monkeypatch.setenv(PASSWORD_VARIABLE, "secret")
    address = parse_url("mqtt://me@rig", listens=False)
    assert address.password == "secret" and "secret" not in repr(address)
