"""The bench against a plain asyncua server that is as awkward as a PLC."""

import asyncio
from dataclasses import replace

import pytest
from asyncua import Server, ua
from asyncua.common.utils import ServiceError

from twin.errors import InputError

Kind = ua.VariantType
NODES = {
    "bench.tick": Kind.Int16,
    "bench.state": Kind.Byte,
    "U1.speed": Kind.Float,
    "U1.target_speed": Kind.Int16,
    "U1.cut_mass": Kind.Byte,
    "U1.axles_in": Kind.Int16,
    "U1a.occupied": Kind.Boolean,
    "U1a.stage": Kind.Byte,
    "U1b.stage": Kind.Float,
    "S1_1.set": Kind.Boolean,
    "bench.ack": Kind.Int16,
}
MOST_NODES = 4  # and it does not say so


class Plc:
    """It works through a request backwards, and its program runs in the middle of a read."""

    def __init__(self, rig):
        self.rig, self.port, self.server, self.scans = rig, rig.free_port(), None, []
        self.url = f"opc.tcp://127.0.0.1:{self.port}"
        self.values = {}
        rig.closers.append(self.stop)

    def wiring(self, **changes):
        wires = [
            replace(wire, place=f"nsu=urn:plc;s={wire.name}", scale=0.01 if "target" in wire.name else 1)
            for wire in self.rig.wiring.wires
            if wire.name in NODES
        ]
        return replace(
            self.rig.wiring, wires=tuple(replace(w, **changes) if w.name == "U1.speed" else w for w in wires)
        )

    async def start(self, spare_namespaces=1):
        self.server = server = Server()
        await server.init()
        server.disable_clock()
        server.set_endpoint(self.url)
        for spare in range(spare_namespaces):
            await server.register_namespace(f"urn:spare{spare}")
        self.index = await server.register_namespace("urn:plc")
        self.values, self.due = dict.fromkeys(NODES, 0), None
        for name, kind in {**NODES, "fixed": Kind.Float, "text": Kind.String}.items():
            start = "" if name == "text" else 0
            variable = await server.nodes.objects.add_variable(ua.NodeId(name, self.index), name, start, kind)
            await variable.set_writable(name != "fixed")
        service = server.iserver.attribute_service
        self.plain_read = service.read
        await server.start()
        service.read, service.write = self.read, self.write

    async def stop(self):
        if self.server is not None:
            server, self.server = self.server, None
            await server.stop()

    def read(self, params):
        if len(params.NodesToRead) > MOST_NODES:
            raise ServiceError(ua.StatusCodes.BadTooManyOperations)
        results = self.plain_read(params)
        for place, item in reversed(list(enumerate(params.NodesToRead))):
            name = item.NodeId.Identifier
            if name == "bench.ack" and self.due is not None:
                *commands, _, _ = self.rig.answer(self.due % 65536)
                self.values |= zip(list(NODES)[-4:], [*commands, self.due], strict=True)
                self.due = None
            if (
                name in NODES
                and item.AttributeId == ua.AttributeIds.Value
                and results[place].StatusCode.is_good()
            ):
                results[place] = ua.DataValue(ua.Variant(self.values[name], NODES[name]))
        return results

    async def write(self, params, user=None):
        if len(params.NodesToWrite) > MOST_NODES:
            raise ServiceError(ua.StatusCodes.BadTooManyOperations)
        return [ua.StatusCode(self.store(item)) for item in reversed(params.NodesToWrite)][::-1]

    def store(self, item):
        name, value = item.NodeId.Identifier, item.Value
        if value.Encoding > 1 or value.SourceTimestamp or value.ServerTimestamp:
            return ua.StatusCodes.BadWriteNotSupported
        if item.NodeId.NamespaceIndex != self.index or value.Value.VariantType != NODES[name]:
            return ua.StatusCodes.BadTypeMismatch
        self.values[name] = value.Value.Value
        if name == "bench.tick":
            self.due = self.values[name]
            self.scans.append(dict(self.values))
        return ua.StatusCodes.Good


async def test_lockstep_has_whole_images_and_fresh_commands(rig):
    await (plc := Plc(rig)).start()
    ticks = range(32760, 32780)
    await rig.bench(plc.url, False, True, plc.wiring(), rig.image(ticks[0]))
    assert await rig.lockstep(ticks[0], len(ticks)) == [rig.answer(tick) for tick in ticks]
    speed = [signal.name for signal in rig.table.inputs].index("U1.speed")
    assert [scan["bench.tick"] % 65536 for scan in plc.scans] == [*ticks, ticks[-1]]
    assert [scan["U1.speed"] for scan in plc.scans[:-1]] == pytest.approx(
        [rig.image(t)[speed] for t in ticks]
    )
    assert plc.values["bench.state"] == 2


@pytest.mark.system
async def test_types_and_a_restart_that_moves_the_namespace(rig):
    plc = Plc(rig)
    shown = {
        "bench.tick": 1,
        "U1.speed": 4.5,
        "U1.target_speed": 1.236,
        "U1.cut_mass": 900,
        "U1.axles_in": 65535,
    }
    await rig.bench(plc.url, False, wiring=plc.wiring(), image=rig.showing(shown))
    assert "nothing listens" in rig.inbox.trouble
    for spare_namespaces in (1, 3):
        await plc.start(spare_namespaces)
        await rig.until(lambda: rig.inbox.values[:2].tolist() == [1, 2])
        assert [plc.values[name] for name in shown] == [1, 4.5, 124, 255, -1]
        refused = rig.inbox.refused
        plc.values |= {"U1a.stage": 77, "U1b.stage": 1.0}
        await rig.until(lambda: rig.inbox.values[1] == 1)
        await asyncio.sleep(0.05)
        assert (rig.inbox.refused, rig.inbox.values[0]) == (refused + 1, 1)
        await plc.stop()
        await rig.until(lambda: rig.inbox.trouble is not None)
    assert rig.inbox.remarks == [
        "U1.cut_mass is rounded to a whole number for its Byte node; set a scale",
        "U1.cut_mass went beyond what its uint8 holds, and the nearest value was sent",
    ]


@pytest.mark.system
async def test_wiring_mistakes_name_the_signal(rig):
    plc = Plc(rig)
    await rig.bench(plc.url, False, wiring=plc.wiring(place="nsu=urn:plc;i=5"))
    await plc.start()
    await rig.until(lambda: rig.inbox.fatal)
    assert "U1.speed: the node nsu=urn:plc;i=5 is not on the server" in str(rig.inbox.fatal)
    for node, cause in [
        ("nsu=urn:other;s=U1.speed", "is in no namespace of the server, which has .*urn:plc"),
        ("ns=9;s=U1.speed", "is in no namespace"),
        ("ns=3;s=fixed", "is not writable"),
        ("ns=3;s=text", "is String"),
        ("ns=0;i=85", "is not a variable"),
    ]:
        with pytest.raises(InputError, match=rf"U1\.speed: the node {node} {cause}"):
            await rig.bench(plc.url, False, wiring=plc.wiring(place=node))
