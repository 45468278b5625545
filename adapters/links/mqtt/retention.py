"""This module finds out whether a broker takes retained messages. MQTT 3.1.1 lets it refuse them only by hanging up."""

import asyncio
from collections.abc import Callable
from typing import Any

import aiomqtt

from adapters.links.mqtt.paho_client import PahoClient
from adapters.links.mqtt.topics import Message


async def takes_retained(new_client: Callable[[bool], PahoClient], will: Message, qos: int) -> bool | None:
    """Return whether the broker takes retained messages, or None if it hangs up whatever it is sent.

    `new_client` makes a client whose will is retained or not. The trials publish that will, so call this only while
    the will is true. The retained trial comes twice, so that a broker that has only just started is not misjudged.
    """
    for retain in (True, False, True):
        survived = await _survives(new_client(retain), will._replace(retain=retain), qos)
        if survived and retain:
            return True
        if not (survived or retain):
            return None
    return False


async def _survives(client: PahoClient, message: Message, qos: int) -> bool:
    tasks: list[asyncio.Future[Any]] = []
    confirmed = asyncio.Event()

    async def publish() -> None:
        await client.publish(message.topic, message.payload, qos, message.retain)
        await client.unsubscribe(message.topic)  # Its answer shows that the broker has not hung up.
        confirmed.set()
        await client.__aexit__(None, None, None)

    try:
        await client.__aenter__()
        tasks = [asyncio.create_task(publish()), asyncio.ensure_future(anext(client.messages))]
        await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        return confirmed.is_set()
    except aiomqtt.MqttError:
        return False
    finally:
        client.drop(tasks)
