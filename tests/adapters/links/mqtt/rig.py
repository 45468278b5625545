"""Both ends of an MQTT link, a stand-in for the twin, and mosquitto's own clients."""

import asyncio
from contextlib import AsyncExitStack

import numpy as np

from adapters.links.address import parse_url
from adapters.links.inbox import Inbox
from adapters.links.mqtt.factory import bench_end, controller_end
from twin.core.signals import FINISHED, RUNNING

PATIENCE_S = 30  # only so that a broken test ends


async def until(condition):
    async with asyncio.timeout(PATIENCE_S):
        while not condition():  # noqa: ASYNC110
            await asyncio.sleep(0.002)


async def line_of(process):
    return (await asyncio.wait_for(process.stdout.readline(), PATIENCE_S)).decode().rstrip("\n")


async def lines_until(process, last):
    lines = [await line_of(process)]
    while not lines[-1].startswith(last):
        assert lines[-1], lines
        lines.append(await line_of(process))
    return lines


class Rig(AsyncExitStack):
    """The commands are U1a.stage, U1b.stage, S1_1.set, the heartbeat and the acknowledgement."""

    def __init__(self, wiring, peer):
        super().__init__()
        self.wiring, self.peer, self.port = wiring, peer, 0

    def image(self, tick, state=RUNNING):
        values = [tick, state, 7]
        for place, signal in enumerate(self.wiring.table.inputs[3:]):
            low, high = round(signal.low / signal.resolution), round(signal.high / signal.resolution)
            step = tick // (1 + place % 4)  # so that some inputs stand while others change
            values.append((low + (step * 7919 + place * 613) % (high - low + 1)) * signal.resolution)
        return np.array(values, np.float64)

    @staticmethod
    def answer(tick):
        return np.array([tick % 3, tick // 5 % 2, tick // 2 % 2, 0, tick], np.float64)

    def address(self, rest, listens, head):
        return parse_url(f"{head}127.0.0.1:{self.port}{rest}", listens)

    async def bench(self, rest="", *, lockstep=True, head="mqtt://", listens=None):
        """It listens unless there is a broker already."""
        address = self.address(rest, not self.port if listens is None else listens, head)
        self.inbox = Inbox(self.wiring, lockstep)
        self.link = bench_end(address, self.wiring, self.inbox)
        self.push_async_callback(self.link.close)
        await self.link.open(self.image(1))
        self.port = int(self.link.url.split("127.0.0.1:")[1].split("/")[0].split("?")[0])
        return self.inbox

    def emulator(self, rest="", *, head="mqtt://", listens=False):
        port = controller_end(self.address(rest, listens, head), self.wiring)
        self.push_async_callback(port.close)
        return port

    async def play(self, port, cycles, before_publish=None):
        """A lockstep run, in which every image and every latched command must be exact."""

        async def emulate():
            seen = [await port.open()]
            while seen[-1][1] != FINISHED:
                seen.append(await port.exchange(self.answer(int(seen[-1][0]))))
            await port.close()
            return seen

        async with asyncio.timeout(PATIENCE_S), asyncio.TaskGroup() as group:
            emulator = group.create_task(emulate())
            for tick in range(1, cycles + 1):
                while self.inbox.ack != tick:
                    await self.inbox.news()
                assert self.inbox.values.tolist() == self.answer(tick).tolist()
                if before_publish:
                    before_publish(tick)
                self.link.publish(self.image(tick + 1, RUNNING if tick < cycles else FINISHED))
            await self.link.close()
        wanted = [*map(self.image, range(1, cycles + 1)), self.image(cycles + 1, FINISHED)]
        assert [image.tobytes() for image in emulator.result()] == [image.tobytes() for image in wanted]
        assert (self.inbox.refusals, self.inbox.rivals) == ([], [])

    async def start(self, program, *arguments):
        process = await asyncio.create_subprocess_exec(
            self.peer(program, "mosquitto-clients"),
            *map(str, ("-h", "127.0.0.1", "-p", self.port, *arguments)),
            stdin=asyncio.subprocess.PIPE,
            stdout=asyncio.subprocess.PIPE,
            stderr=asyncio.subprocess.DEVNULL,
        )

        async def end():
            if process.returncode is None:
                process.kill()
            process.stdin.close()
            await process.communicate()

        self.push_async_callback(end)
        return process

    async def pub(self, topic, payload, *options):
        process = await self.start("mosquitto_pub", "-t", topic, "-q", 1, "-s", *options)
        await asyncio.wait_for(process.communicate(payload.encode()), PATIENCE_S)
        return process.returncode

    async def sub(self, topic, *options):
        return await self.start("mosquitto_sub", "-v", "-t", topic, *options)

    async def retained(self):
        """All that the broker retains: what comes before a marker, whose filter is subscribed to last."""
        await self.pub("marker", "end", "-r")
        lines = await lines_until(await self.sub("humpbench/#", "-t", "marker"), "marker")
        return dict(line.split(" ", 1) for line in lines[:-1])
