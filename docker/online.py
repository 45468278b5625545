"""Check the health of a container by its presence topic on the MQTT broker.

`online.py mqtt://USER@HOST:PORT/TOPIC` succeeds if that topic holds `online`. The password is in HUMPBENCH_PASSWORD.
"""

import asyncio
import os
import sys
from urllib.parse import urlsplit

import aiomqtt

TIMEOUT_S = 5.0


async def read_presence(url: str) -> str:
    """Return the first message on the URL's topic, or else a text that says why none came."""
    address = urlsplit(url)
    password = os.environ["HUMPBENCH_PASSWORD"]
    client = aiomqtt.Client(
        str(address.hostname), address.port or 1883, username=address.username, password=password
    )
    try:
        async with asyncio.timeout(TIMEOUT_S), client:
            await client.subscribe(address.path.removeprefix("/"))
            return (await anext(client.messages)).payload.decode()
    except (TimeoutError, aiomqtt.MqttError) as error:
        return str(error) or "not heard from"


if __name__ == "__main__":
    status = asyncio.run(read_presence(sys.argv[1]))
    sys.exit(0 if status == "online" else status)
