import ipaddress
import logging
import subprocess
from datetime import UTC, datetime, timedelta

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from tests.adapters.links.mqtt.rig import line_of, until
from twin.errors import InputError

SECRET = "s3cret-word"
TLS = "mqtts://"


@pytest.fixture(scope="module")
def pki(tmp_path_factory):
    folder, made = tmp_path_factory.mktemp("pki"), {}
    loopback = x509.IPAddress(ipaddress.ip_address("127.0.0.1"))
    for name, issuer, host in (
        ("ca", "ca", None),
        ("stranger", "stranger", None),
        ("good", "ca", loopback),
        ("misnamed", "ca", x509.DNSName("other.invalid")),
    ):
        key = ec.generate_private_key(ec.SECP256R1())
        made[name] = key, x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])
        now, day = datetime.now(UTC), timedelta(days=1)
        builder = x509.CertificateBuilder(
            made[issuer][1], made[name][1], key.public_key(), len(made), now - day, now + day
        ).add_extension(x509.BasicConstraints(ca=host is None, path_length=None), critical=True)
        if host is not None:
            builder = builder.add_extension(x509.SubjectAlternativeName([host]), critical=False)
        pem = serialization.Encoding.PEM
        (folder / f"{name}.pem").write_bytes(builder.sign(made[issuer][0], hashes.SHA256()).public_bytes(pem))
        (folder / f"{name}.key").write_bytes(
            key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
        )
    return folder


def serving(pki, name):
    return f"cafile {pki}/ca.pem", f"certfile {pki}/{name}.pem", f"keyfile {pki}/{name}.key"


def pair(pki, name):
    return f"cert={pki}/{name}.pem&key={pki}/{name}.key"


async def test_a_brokers_password(rig, start_mosquitto, peer, tmp_path):
    command = [peer("mosquitto_passwd", "mosquitto"), "-b", "-c", tmp_path / "users", "plc", SECRET]
    subprocess.run(command, check=True)  # noqa: ASYNC221
    start_mosquitto(f"password_file {tmp_path / 'users'}", anonymous=False)
    with pytest.raises(InputError, match="wants a user and a password"):
        await rig.bench()
    with pytest.raises(InputError, match="refused the user or the password") as refusal:
        await rig.bench(head=f"mqtt://plc:{SECRET}x@")
    await rig.bench(head=f"mqtt://plc:{SECRET}@")
    assert SECRET not in f"{refusal.value} {rig.link.url}"
    await rig.play(rig.emulator(head=f"mqtt://plc:{SECRET}@"), 3)


@pytest.mark.system
async def test_the_embedded_brokers_password(rig, caplog):
    caplog.set_level(logging.DEBUG)
    inbox = await rig.bench(head=f"mqtt://plc:{SECRET}@")
    right = ["-u", "plc", "-P", SECRET]
    controller = await rig.sub("humpbench/in", "-i", "same", *right)
    await line_of(controller)
    for wrong in ([], ["-u", "plc"], ["-u", "plc", "-P", "x"], ["-u", "other", "-P", SECRET]):
        assert await rig.pub("humpbench/cmd", '{"U1a.stage": 2}', "-i", "same", *wrong) != 0
    with pytest.raises(InputError, match="refused the user or the password"):
        await rig.emulator(head="mqtt://plc:x@").open()
    assert inbox.remarks == ["a client was turned away: it gave a wrong user or password"]
    await rig.pub("humpbench/cmd", '{"U1b.stage": 1}', *right)
    await until(lambda: inbox.values[1])
    assert inbox.values[0] == 0
    rig.link.publish(rig.image(2))
    while '"bench.tick":2' not in await line_of(controller):
        pass
    assert SECRET not in caplog.text


async def test_tls_with_a_client_certificate(rig, start_mosquitto, pki):
    start_mosquitto(*serving(pki, "good"), "require_certificate true")
    trust = f"?ca={pki}/ca.pem"
    for rest, cause in (
        ("", "not trusted"),
        (f"?ca={pki}/stranger.pem", "not trusted"),
        (trust, "cert and key"),
        (f"{trust}&{pair(pki, 'stranger')}", "cert and key"),
        (f"{trust}&cert={pki}/good.pem&key={pki}/ca.key", "matching"),
    ):
        with pytest.raises(InputError, match=cause):
            await rig.bench(rest, head=TLS)
    await rig.bench(f"{trust}&{pair(pki, 'good')}", head=TLS)
    await rig.play(rig.emulator(f"{trust}&{pair(pki, 'good')}", head=TLS), 3)


async def test_the_brokers_name_is_verified(rig, start_mosquitto, pki):
    start_mosquitto(*serving(pki, "misnamed"))
    with pytest.raises(InputError, match="mismatch"):
        await rig.bench(f"?ca={pki}/ca.pem", head=TLS)


@pytest.mark.system
async def test_the_embedded_broker_with_tls(rig, pki):
    with pytest.raises(InputError, match="certificate and its key"):
        await rig.bench(head=TLS)
    await rig.bench(f"?{pair(pki, 'good')}", head=TLS)
    assert '"bench.tick":1' in await line_of(await rig.sub("humpbench/in", "--cafile", pki / "ca.pem"))
    with pytest.raises(InputError, match="not trusted"):
        await rig.emulator(head=TLS).open()
    await rig.play(rig.emulator(f"?ca={pki}/ca.pem", head=TLS), 3)


async def test_the_embedded_broker_may_demand_a_certificate(rig, pki):
    both = f"?ca={pki}/ca.pem&{pair(pki, 'good')}"
    await rig.bench(both, head=TLS)
    with pytest.raises(InputError, match="cert and key"):
        await rig.emulator(f"?ca={pki}/ca.pem", head=TLS).open()
    await rig.play(rig.emulator(both, head=TLS), 3)
