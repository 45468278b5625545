import asyncio
import stat

import numpy as np
import pytest

from adapters.links.link import LinkError
from adapters.links.opcua import emulator_client
from adapters.links.wirings import default_wiring
from twin.core.signals import FINISHED
from twin.errors import InputError
from twin.field.signal_table import signal_table

pytestmark = pytest.mark.system


async def play(rig, port, cut_at=()):
    seen = [await port.open()]
    while seen[-1][1] != FINISHED:
        if len(seen) in cut_at:
            asyncio.get_running_loop().call_later(len(seen) * 1e-4, rig.cut)
        seen.append(await port.exchange(np.array(rig.answer(int(seen[-1][0])), np.float64)))
    return seen[:-1]


@pytest.mark.parametrize("bench_listens", [True, False])
async def test_lockstep_is_exact_through_cuts_and_the_wrap_of_the_tick(rig, bench_listens):
    ticks = [*range(65500, 65536), *range(1, 30)]
    if bench_listens:
        await rig.bench(lockstep=True, image=rig.image(ticks[0]))
        port = rig.emulator(f"opc.tcp://127.0.0.1:{await rig.relay(rig.port)}")
    else:
        port = rig.emulator(f"opc.tcp://127.0.0.1:{(number := rig.free_port())}", listens=True)
        await rig.bench(
            f"opc.tcp://127.0.0.1:{await rig.relay(number)}", False, True, image=rig.image(ticks[0])
        )
    seen, latched = await asyncio.gather(play(rig, port, (3, 12, 25)), rig.lockstep(ticks[0], len(ticks)))
    assert np.array_equal(seen, [rig.image(tick) for tick in ticks])
    assert latched == [rig.answer(tick) for tick in ticks]
    assert True in rig.inbox.changes
    assert (rig.inbox.refused, rig.inbox.rivals) == (0, [])


async def test_other_controls_and_refused_commands_are_named(rig, neck):
    await rig.bench()
    with pytest.raises(InputError, match=r"the bench has S1_1\.occupied where the emulator has nothing"):
        await rig.emulator(rig.url, wiring=default_wiring(signal_table(neck, ["U1"]), "opcua")).open()
    await (port := rig.emulator(rig.url)).open()
    with pytest.raises(LinkError, match="BadOutOfRange"):
        await port.exchange(np.array([99.0, 0, 0, 0, 1]))
    assert rig.inbox.ack == 0


async def test_it_gives_up_on_a_bench_that_stays_away(rig, monkeypatch):
    monkeypatch.setattr(emulator_client, "AWAY_S", 0.1)
    with pytest.raises(LinkError, match="nothing listens"):
        await rig.emulator(f"opc.tcp://127.0.0.1:{rig.free_port()}").open()


@pytest.mark.parametrize("mode", ["Sign", "SignAndEncrypt"])
async def test_each_side_must_be_trusted_and_the_password_right(rig, tmp_path, mode):
    def url(side, port, user="eng:s3cret@"):
        (tmp_path / side).mkdir(exist_ok=True)
        files = f"cert={tmp_path}/{side}.der&key={tmp_path}/{side}.pem&trust={tmp_path}/{side}"
        return f"opc.tcp://{user}127.0.0.1:{port}?security=Basic256Sha256&mode={mode}&{files}"

    def trust(side):
        (rejected,) = (tmp_path / side / "rejected").iterdir()
        rejected.rename(tmp_path / side / rejected.name)

    async def refusal(url):
        with pytest.raises(InputError) as caught:
            await rig.emulator(url).open()
        assert "s3cret" not in str(caught.value)
        return str(caught.value)

    await rig.bench(url("bench", 0), lockstep=True)
    assert stat.S_IMODE((tmp_path / "bench.pem").stat().st_mode) == 0o600
    assert (await refusal(rig.url)).endswith(f"offers only security=Basic256Sha256&mode={mode}")
    assert "the server was rejected: its certificate 'CN=humpbench bench'" in await refusal(
        url("plc", rig.port)
    )
    trust("plc")
    assert "refused the certificate" in await refusal(url("plc", rig.port))
    assert "CN=humpbench emulator" in rig.inbox.trouble
    trust("bench")
    assert "refused the user 'eng'" in await refusal(url("plc", rig.port, "eng:s3cret2@"))
    assert "wants a user" in await refusal(url("plc", rig.port, ""))
    assert rig.inbox.heard_at is None
    _, latched = await asyncio.gather(play(rig, rig.emulator(url("plc", rig.port))), rig.lockstep(1, 3))
    assert latched == [rig.answer(tick) for tick in (1, 2, 3)]
    assert "s3cret" not in rig.link.url + str(rig.inbox.remarks)


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        ("security=Basic128Rsa15", "security must be one of"),
        ("security=Basic256Sha256", "needs cert=FILE and key=FILE"),
        ("security=None&trust=x", "trust needs security"),
        ("cert={0}/a&key={0}/b&trust={0}/none", "is not a folder"),
        ("cert={0}/junk&key={0}/b", "No such file"),
        ("cert={0}/junk&key={0}/junk", "is not a certificate"),
        ("secrity=None", "unknown option"),
    ],
)
async def test_bad_security_options(rig, tmp_path, query, cause):
    (tmp_path / "junk").write_text("junk")
    with pytest.raises(InputError, match=cause):
        await rig.bench(f"opc.tcp://127.0.0.1:0?{query.format(tmp_path)}")
