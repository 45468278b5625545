"""`python -m benchmarks.goals.baselines NAME NUMBER ...` prints what a bare library or timer manages."""

import asyncio
import json
import sys

from benchmarks.bare import modbus, opcua
from benchmarks.bare.timer import bare_timer

if __name__ == "__main__":
    name = sys.argv[1]
    numbers = [int(word) for word in sys.argv[2:]]
    if name == "timer":
        print("ready", flush=True)
        print(json.dumps(asyncio.run(bare_timer(*numbers))))
    else:
        inputs, commands, exchanges = numbers
        library = modbus if name == "modbus" else opcua
        print(library.exchanges_per_s(inputs, commands, exchanges, bench_listens=False))
