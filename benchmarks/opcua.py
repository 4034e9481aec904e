"""CPU for each OPC UA notification, beside a bare asyncua subscriber to the same server."""

import asyncio
import logging
import random
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from datetime import UTC, datetime
from pathlib import Path

from asyncua import Server, ua

from benchmarks import sites
from benchmarks.figures import Figure, Run
from benchmarks.meters import Reliad, cpu_seconds, expect, wait_until_quiet
from tests.support.programs import free_port, running, wait_for

_NAMESPACE = "urn:reliad:bench"
_ROUND = 0.25  # seconds between changes of one node, which is reliad's default sampling interval

Change = Callable[[], None]


async def _serve(url: str, run: Run) -> list[Figure]:
    server, loop, chance = Server(), asyncio.get_running_loop(), random.Random(1)
    await server.init()
    server.set_endpoint(url)
    server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
    namespace = await server.register_namespace(_NAMESPACE)
    nodes = [ua.NodeId(f"cable-{number}", namespace) for number in range(sites.USUAL)]
    for node in nodes:
        await server.nodes.objects.add_variable(node, node.Identifier, 100.0)

    async def change_all() -> None:
        for node in nodes:
            now, value = datetime.now(UTC), ua.Variant(chance.uniform(80, 120), ua.VariantType.Double)
            await server.write_attribute_value(node, ua.DataValue(value, SourceTimestamp=now))

    def change() -> None:
        asyncio.run_coroutine_threadsafe(change_all(), loop).result()

    async with server:
        return await asyncio.to_thread(_compare, url, nodes, change, run)


def _microseconds(pid: int, taken: Callable[[], float], change: Change, rounds: int) -> float:
    wait_for(lambda: taken() >= sites.USUAL, "the first values")
    first = taken()
    before = cpu_seconds(pid)
    for _ in range(rounds):
        due = time.monotonic() + _ROUND
        change()
        time.sleep(max(0.0, due - time.monotonic()))
    wait_until_quiet(pid)
    spent = cpu_seconds(pid) - before
    expect("notifications", taken() - first, rounds * sites.USUAL)
    return spent / (rounds * sites.USUAL) * 1e6


def _compare(url: str, nodes: list[ua.NodeId], change: Change, run: Run) -> list[Figure]:
    rounds = 20 if run.quick else 60
    assets = {
        node.Identifier: {
            "kind": "insulation",
            "inputs": {"resistance": {"source": "plant", "node": f"nsu={_NAMESPACE};s={node.Identifier}"}},
        }
        for node in nodes
    }
    with Reliad(
        sites.write_site(run.folder, assets, {"type": "opcua", "url": url, "security": "none"})
    ) as daemon:
        ours = _microseconds(daemon.pid, daemon.taken, change, rounds)

    script = Path(__file__).with_name("bare_subscriber.py")
    command = [sys.executable, script, url, *(node.to_string() for node in nodes)]
    with running(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as bare:

        def counted() -> int:
            print(file=bare.stdin, flush=True)
            return int(bare.stdout.readline())

        theirs = _microseconds(bare.pid, counted, change, rounds)
    return [
        Figure("reliad", ours, "µs"),
        Figure("a bare asyncua subscriber", theirs, "µs"),
        Figure("reliad over the bare subscriber", ours / theirs, at_most=1.5),
    ]


def measure(run: Run) -> Iterator[Figure]:
    logging.getLogger("asyncua").setLevel(logging.CRITICAL)
    yield from asyncio.run(_serve(f"opc.tcp://127.0.0.1:{free_port()}", run))
