"""A health check: `online.py mqtt://USER@HOST:PORT/TOPIC` succeeds if the broker holds `online` there."""

import asyncio
import os
import sys
from urllib.parse import urlsplit

import aiomqtt

PATIENCE_S = 5.0


async def presence(url: str) -> str:
    where, password = urlsplit(url), os.environ["HUMPBENCH_PASSWORD"]
    client = aiomqtt.Client(
        str(where.hostname), where.port or 1883, username=where.username, password=password
    )
    try:
        async with asyncio.timeout(PATIENCE_S), client:
            await client.subscribe(where.path.removeprefix("/"))
            return (await anext(client.messages)).payload.decode()
    except (TimeoutError, aiomqtt.MqttError) as error:
        return str(error) or "not heard from"


if __name__ == "__main__":
    said = asyncio.run(presence(sys.argv[1]))
    sys.exit(0 if said == "online" else said)
