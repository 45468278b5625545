"""The bench as the client of variables with other ids, other types and arrays, in a PLC that may restart."""

import base64
from dataclasses import replace
from uuid import UUID

import pytest
from asyncua import Server, ua
from hypothesis import given
from hypothesis import strategies as st

from adapters.links.opcua import plc as plc_module
from adapters.links.opcua.places import NodePlace, parse_place
from adapters.wiring.ranges import WorkingRanges
from tests.kit import scenario
from twin.errors import InputError

Kind = ua.VariantType
GUID = UUID("12345678-1234-1234-1234-123456789abc")
BYTES = b"\xa0\x13\0\0\x13"
VARIABLES = {
    GUID: (2, Kind.Int16),
    BYTES: (3, Kind.Int16),
    "Stages": ([9, 1, 4], Kind.Int16),
    "Named[1]": (3, Kind.Int16),
    7: ([9, 2], Kind.Byte),
    "Reals": ([7.0, 0.0, 0.0, 8.0], Kind.Float),
    "Real": (0.0, Kind.Float),
    "Tick": (0, Kind.UInt16),
    **{kind.name: (0, kind) for kind in (Kind.Byte, Kind.SByte, Kind.Int16, Kind.Int64)},
    "Boolean": (False, Kind.Boolean),
}


class Plc:
    """asyncua's server ignores an index range. With `ranges`, this one reads or also writes by it."""

    def __init__(self, rig):
        self.rig, self.ranges, self.clamps = rig, (), False
        self.url = f"opc.tcp://127.0.0.1:{rig.free_port()}"

    async def start(self):
        self.server = server = Server()
        await server.init()
        server.disable_clock()
        server.set_endpoint(self.url)
        await server.register_namespace("Plant Server")
        for name, (value, kind) in VARIABLES.items():
            node = await server.nodes.objects.add_variable(ua.NodeId(name, 2), "2:Variable", value, kind)
            await node.set_writable()
        service = server.iserver.attribute_service
        self.plain_read, self.plain_write = service.read, service.write
        await server.start()
        service.read, service.write = self.read, self.write
        self.rig.closers.append(server.stop)

    def __getitem__(self, name):
        return self.server.read_attribute_value(ua.NodeId(name, 2)).Value.Value

    async def reset(self):
        for name, (value, kind) in VARIABLES.items():
            await self.server.write_attribute_value(ua.NodeId(name, 2), ua.DataValue(ua.Variant(value, kind)))

    def read(self, params):
        results = self.plain_read(params)
        for n, item in enumerate(params.NodesToRead):
            if item.IndexRange and "read" in self.ranges:
                whole = results[n].Value
                results[n] = ua.DataValue(ua.Variant([whole.Value[int(item.IndexRange)]], whole.VariantType))
        return results

    async def write(self, params, user=None):
        results = []
        for item in params.NodesToWrite:
            if item.IndexRange and self.ranges == ("read",):
                results.append(ua.StatusCode(ua.StatusCodes.BadWriteNotSupported))
                continue
            if item.IndexRange and self.ranges:
                array = list(self[item.NodeId.Identifier])
                (array[int(item.IndexRange)],) = item.Value.Value.Value
                item.Value = ua.DataValue(ua.Variant(array, item.Value.Value.VariantType))
            results += await self.plain_write(ua.WriteParameters([item]))
        return [ua.StatusCode(ua.StatusCodes.GoodClamped) for _ in results] if self.clamps else results

    async def connect(self, wires, shown=(), **more):
        """`wires` gives each signal's node, or the fields of its wire."""
        defaults = {wire.name: wire for wire in self.rig.wiring.wires}
        fields = {name: {"place": one} if isinstance(one, str) else one for name, one in wires.items()}
        wiring = replace(
            self.rig.wiring,
            wires=tuple(replace(defaults[name], **one) for name, one in fields.items()),
            ranges=WorkingRanges(scenario().job),
        )
        await self.rig.bench(self.url, False, wiring=wiring, image=self.rig.showing(dict(shown)), **more)
        return self.rig.inbox

    async def disconnect(self):
        await self.rig.link.close()


@pytest.fixture
async def plc(rig):
    await (plc := Plc(rig)).start()
    return plc


@given(
    st.integers(0, 65535) | st.sampled_from(["urn:plc", "Plant Server", "http://x/%3B"]),
    st.integers(0, 2**32 - 1) | st.uuids() | st.binary(min_size=1),
    st.none() | st.integers(0, 999),
)
def test_a_place_is_read_as_it_is_written(namespace, identifier, element):
    place = NodePlace(namespace, identifier, element)
    assert parse_place(str(place)) == place


@pytest.mark.parametrize(
    "text", ["s=a", "ns=70000;s=a", "ns=2;b=A", "ns=2;g=1234", "nsu= ;s=a", "ns=2;i=1[-1]"]
)
def test_what_is_no_node_id(text):
    with pytest.raises(InputError, match="is no node id"):
        parse_place(text)


@pytest.mark.system
async def test_every_form_of_node_id(plc):
    for place, stage in [
        (f"ns=2;g={GUID}", 2),
        (f"ns=2;g={{{str(GUID).upper()}}}", 2),
        (f"nsu=Plant Server;b={base64.b64encode(BYTES).decode()}", 3),
        ("nsu=Plant%20Server;s=Stages[2]", 4),
        ("ns=2;s=Named[1]", 3),
        ("ns=2;i=7[1]", 2),
    ]:
        inbox = await plc.connect({"U1a.stage": place, "U1b.stage": "ns=2;s=Stages[1]"})
        assert inbox.values[:2].tolist() == [stage, 1] and not inbox.remarks
        await plc.disconnect()
    for place, cause in [
        ("ns=2;s=Stages", r"is Int16 array; end its id in the index of an element"),
        ("ns=2;s=Stages[3]", "is beyond the end of an array of 3 elements"),
        ("ns=2;s=Real[0]", "is Float, not an array"),
        ("ns=2;s=Nothing[0]", "is not on the server"),
        ("nsu=Plant Server;s=Tick", "is wired to bench.tick too"),
    ]:
        with pytest.raises(InputError, match=cause):
            await plc.connect({"bench.tick": "ns=2;s=Tick", "U1a.stage": place})


@pytest.mark.system
async def test_inputs_in_an_array_leave_its_other_elements_alone(plc, rig):
    wires = {"U1.speed": "ns=2;s=Reals[1]", "U1.target_speed": "ns=2;s=Reals[2]", "bench.tick": "ns=2;s=Tick"}
    for plc.ranges in (("read", "write"), ("read",), ()):
        await plc.reset()
        inbox = await plc.connect(
            wires | {"U1a.stage": "ns=2;s=Byte"}, {"U1.speed": 4.5, "U1.target_speed": 3}
        )
        rig.link.publish(rig.showing({"bench.tick": 2, "U1.speed": 4.25, "U1.target_speed": 3}))
        await rig.until(lambda: plc["Tick"] == 2)
        assert plc["Reals"] == [7, 4.25, 3, 8]
        assert ["only whole" in text for text in inbox.remarks] == [True] * ("write" not in plc.ranges)
        await plc.disconnect()
    with pytest.raises(InputError, match=r"could undo the command U1a\.stage"):
        await plc.connect(wires | {"U1a.stage": "ns=2;s=Reals[0]"})


@pytest.mark.system
async def test_a_node_that_would_change_an_input_is_refused_before_any_write(plc):
    for signal, kind, fields in [
        ("U1.cut_mass", "Int16", {"scale": 0.5, "unit": "kg", "unit_factor": 1000}),
        ("U1.speed", "Byte", {"scale": 0.01}),
        ("U1.speed", "SByte", {"scale": 0.04}),
        ("U1.speed", "Boolean", {}),
        ("U1.axles_in", "Boolean", {}),
        ("bench.time", "Byte", {}),
    ]:
        wires = {signal: {"place": f"ns=2;s={kind}", **fields}, "U1.target_speed": "ns=2;s=Real"}
        with pytest.raises(InputError, match=f"{signal}: the node ns=2;s={kind} is {kind}: .*(needs|hold)"):
            await plc.connect(wires, {"U1.target_speed": 3})
    assert plc["Real"] == 0
    plc.clamps = True
    with pytest.raises(InputError, match="GoodClamped"):
        await plc.connect({"U1.target_speed": "ns=2;s=Real"})


@pytest.mark.system
async def test_a_node_that_only_rounds_or_limits_the_plc_gets_a_remark(plc):
    wires = {
        "U1.target_speed": {"place": "ns=2;s=Int16", "type": "float32"},
        "U1.speed": {"place": "ns=2;s=Byte", "scale": 0.1},
        "U1.cut_mass": {"place": "ns=2;s=Int64", "scale": 1e-9},
        "U1a.stage": "ns=2;s=Boolean",
    }
    inbox = await plc.connect(wires, {"U1.cut_mass": 84})
    assert [text.split()[0] for text in inbox.remarks] == ["U1.target_speed", "U1.speed", "U1a.stage"]
    assert plc["Int64"] == 84 * 10**9


@pytest.mark.system
async def test_a_plc_that_resets_its_variables_gets_the_steady_inputs_again(plc, rig, monkeypatch):
    monkeypatch.setattr("adapters.links.opcua.bench_client.CHECK_S", 0)
    wires = {"bench.tick": "ns=2;s=Tick", "U1.target_speed": "ns=2;s=Real", "bench.ack": "ns=2;s=Int16"}
    for lockstep in (False, True):
        inbox = await plc.connect(wires, {"bench.tick": 5, "U1.target_speed": 4.1}, lockstep=lockstep)
        for _ in range(3 * plc_module.CHECKS_FOR_ALL):
            await inbox.news()
        assert not inbox.remarks
        await plc.reset()
        await rig.until(lambda: plc["Tick"] == 5)
        assert plc["Real"] == pytest.approx(4.1) and "the PLC has restarted" in inbox.remarks[0]
        assert inbox.hindrances[0][0] == "overwritten"
        await plc.disconnect()


@pytest.mark.system
async def test_a_server_that_shows_a_write_late_loses_no_input_of_an_array(plc, rig):
    stale = plc.plain_read(ua.ReadParameters(NodesToRead=[ua.ReadValueId(ua.NodeId("Reals", 2), 13)]))[0]
    wires = {"U1.speed": "ns=2;s=Reals[1]", "bench.tick": "ns=2;s=Reals[2]", "U1a.stage": "ns=2;s=Byte"}
    read = plc.plain_read
    plc.plain_read = lambda params: [
        stale if (item.NodeId.Identifier, item.AttributeId) == ("Reals", 13) else value
        for item, value in zip(params.NodesToRead, read(params), strict=True)
    ]
    await plc.connect(wires, {"bench.tick": 5, "U1.speed": 4.5})
    assert plc["Reals"] == [7, 4.5, 5, 8]
