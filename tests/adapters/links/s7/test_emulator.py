"""The emulator's server, with python-snap7's own client at the other end."""

import asyncio

import pytest
from snap7 import AsyncClient
from snap7.error import S7Error

from adapters.links.address import parse_url
from adapters.links.factory import controller_end
from adapters.links.wirings import default_wiring
from tests.peers.cable import free_port


@pytest.fixture
async def served(table_of):
    """A connected client, the emulator's port, and the task that awaits its first image."""
    number = free_port()
    port = controller_end(parse_url(f"s7://:{number}", listens=True), default_wiring(table_of("U1"), "s7"))
    opening = asyncio.create_task(port.open())
    async with AsyncClient() as client:
        while not (client.get_connected() or opening.done()):
            try:
                await client.connect("127.0.0.1", 0, 1, number)
            except S7Error:
                await asyncio.sleep(0.01)
        yield client, port, opening
    opening.cancel()
    await asyncio.wait([opening])
    await port.close()


async def test_the_tick_completes_an_image_and_the_commands_can_then_be_read(served):
    client, port, opening = served
    await client.db_write(100, 16, bytearray((4321).to_bytes(2)))
    assert not opening.done()
    await client.db_write(100, 0, bytearray(b"\0\5\0\1"))
    image = await opening
    assert (image[0], image[8]) == (5, pytest.approx(4.321))
    answering = asyncio.create_task(port.exchange(image[[1, 1, 2, 0]]))
    assert await client.db_read(101, 0, 8) == b"\0\1\0\1\0\0\0\5"
    answering.cancel()


async def test_what_the_wiring_lacks_is_refused(served):
    client, _, _ = served
    with pytest.raises(S7Error, match="Object does not exist"):
        await client.db_read(1, 0, 2)
    with pytest.raises(S7Error, match="Invalid address"):
        await client.db_write(101, 7, bytearray(2))
    with pytest.raises(S7Error, match="not implemented"):
        await client.plc_stop()


@pytest.mark.parametrize("noise", [b"GET / HTTP/1.1\r\n", b"\3\0\0\x09\2\xf0\x80\x32\1"])
async def test_a_client_that_speaks_no_s7_is_dropped_and_the_others_go_on(served, noise):
    client, _, _ = served
    reader, writer = await asyncio.open_connection("127.0.0.1", client.port)
    writer.write(noise)
    assert await reader.read() == b""
    writer.close()
    assert await client.db_read(101, 0, 2) == bytes(2)
