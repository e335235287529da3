"""What web3.py's contract objects would add to a round, in processor time.

Each command runs in a fresh process while its use of the contracts is recorded. That use is then replayed
through the client's own coding and through web3.py, with no chain behind either, so the difference is
web3.py's cost. web3.py has no middleware, and is given the gas, fees and nonce.
"""

import gc
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import starmap
from pathlib import Path
from typing import Any
from unittest.mock import patch

OPERATORS = ("Heron", "Kestrel", "Swift")
COLUMNS = (
    "round",
    "commands",
    "now, s",
    "import, s",
    "objects, s",
    "reads, s",
    "sends, s",
    "events, s",
    "added",
)
GIVEN = {"gas": 1, "gasPrice": 0, "nonce": 0, "chainId": 1}


def seconds(work: Callable[[], object]) -> float:
    start_s = time.process_time()
    work()
    return time.process_time() - start_s


def measure(arguments: list[str]) -> list[float]:
    """Run one command in this process: its seconds, and then the seconds that web3.py adds, by part."""
    gc.set_threshold(50_000)  # As the command line does, before its imports.
    from dronepool.chain import Chain, Contract
    from dronepool.cli import main

    reads: list[Any] = []
    sends: list[Any] = []
    events: list[Any] = []
    outputs: list[bytes] = []
    call, send, decode, run_code = Contract.call, Contract.send, Contract._decode, Chain.call

    def noting_output(*args: Any, **options: Any) -> bytes:
        outputs.append(run_code(*args, **options))
        return outputs[-1]

    def noting_call(contract: Contract, name: str, *args: Any, **options: Any) -> Any:
        result = call(contract, name, *args, **options)
        reads.append((contract, name, args, outputs[-1]))
        return result

    def noting_send(contract: Contract, signer: Any, name: str, *args: Any) -> Any:
        sends.append((contract, name, args))
        return send(contract, signer, name, *args)

    def noting_events(contract: Contract, logs: Any, name: str | None) -> Any:
        events.extend((contract, found.name, log) for log in logs for found in decode(contract, [log], name))
        return decode(contract, logs, name)

    with (
        patch.multiple(Contract, call=noting_call, send=noting_send, _decode=noting_events),
        patch.object(Chain, "call", noting_output),
        patch.object(sys, "argv", ["dronepool", *arguments]),
    ):
        try:
            main()
        except SystemExit as leaving:
            if leaving.code:
                raise
    own_s, workers_s = time.process_time(), sum(os.times()[2:4])
    import psutil

    for worker in psutil.Process().children(recursive=True):
        with suppress(psutil.NoSuchProcess):
            workers_s += sum(worker.cpu_times()[:2])
    return [own_s + workers_s, *replay(reads, sends, events)]


def replay(reads: list[Any], sends: list[Any], events: list[Any]) -> Iterator[float]:
    yield seconds(lambda: __import__("web3"))
    from web3 import Web3
    from web3.providers import BaseProvider

    class Recorded(BaseProvider):
        output = b""

        def make_request(self, method: Any, params: Any) -> Any:
            return {"jsonrpc": "2.0", "id": 1, "result": "0x" + self.output.hex()}

    provider = Recorded()
    web3, theirs = Web3(provider, middleware=[]), dict[str, Any]()
    used = {contract.address: contract.artifact.abi for contract, *_ in (*reads, *sends, *events)}
    yield seconds(
        lambda: theirs.update(
            {at: web3.eth.contract(at, abi=abi, decode_tuples=True) for at, abi in used.items()}
        )
    )

    def their_read(contract: Any, name: str, args: Any, output: bytes) -> None:
        provider.output = output
        theirs[contract.address].functions[name](*args).call(block_identifier="latest")

    def our_read(contract: Any, name: str, args: Any, output: bytes) -> None:
        our_send(contract, name, args)
        contract.artifact.functions[name].outputs.decode(output)

    def their_send(contract: Any, name: str, args: Any) -> None:
        theirs[contract.address].functions[name](*args).build_transaction(dict(GIVEN))

    def our_send(contract: Any, name: str, args: Any) -> None:
        contract.artifact.functions[name].inputs.encode(args)

    def their_event(contract: Any, name: str, log: Any) -> None:
        place = dict.fromkeys(("logIndex", "transactionIndex", "transactionHash", "blockHash", "blockNumber"))
        entry = {**place, "address": log.address, "topics": list(log.topics), "data": log.data}
        theirs[contract.address].events[name].process_log(entry)

    def our_event(contract: Any, name: str, log: Any) -> None:
        contract.artifact.events[name].decode_log(log.topics, log.data)

    def total(step: Callable[..., None], rows: list[Any]) -> float:
        return seconds(lambda: list(starmap(step, rows)))

    yield total(their_read, reads) - total(our_read, reads)
    yield total(their_send, sends) - total(our_send, sends)
    yield total(their_event, events) - total(our_event, events)


def measured(*arguments: str, who: str = "admin") -> list[float]:
    command = [sys.executable, __file__, "--one", *arguments]
    printed = subprocess.run(command, env=environment(who), stdout=subprocess.PIPE, check=True).stdout
    return list(json.loads(printed.splitlines()[-1]))


def environment(who: str) -> dict[str, str]:
    return {**os.environ, "DRONEPOOL_PRIVATE_KEY": f"{1 + ('admin', *OPERATORS).index(who):064x}"}


def lasting_round() -> list[list[float]]:
    """A day of the example city, command by command. Setting the pool up is not counted."""
    from dronepool import Pool, Signer

    admin, *keys = (Signer(number.to_bytes(32)) for number in range(1, 2 + len(OPERATORS)))
    with Pool.create(".", admin) as pool:
        for name, key in zip(OPERATORS, keys, strict=True):
            pool.admin(admin).admit(name, key.address)
            pool.operator(key).register_tables("city")
            pool.operator(key).deposit(10**10)
    return [
        measured("round", "open", "city"),
        *(measured("round", "join", "1", "city", who=name) for name in OPERATORS),
        measured("round", "close", "1"),
        measured("round", "propose", "1", who=OPERATORS[0]),
        *(
            measured("round", step, "1", who=name)
            for step in ("approve", "report", "confirm")
            for name in OPERATORS
        ),
        measured("round", "settle", "1"),
    ]


def row(name: str, commands: list[list[float]]) -> list[object]:
    now_s, *added_s = map(sum, zip(*commands, strict=True))
    return [name, len(commands), now_s, *added_s, f"{sum(added_s) / now_s:.0%}"]


def main() -> None:
    from harness import arguments, hardware, print_table

    arguments(__doc__).parse_args()
    print(hardware())
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        subprocess.run(
            [sys.executable, "-m", "dronepool", "example", "city"], capture_output=True, check=True
        )
        measured("run", "city")  # Warms Numba's cache.
        print_table(
            COLUMNS,
            [row("`dronepool run`", [measured("run", "city")]), row("a lasting pool", lasting_round())],
        )
        os.chdir(Path(__file__).parent)


if __name__ == "__main__":
    print(json.dumps(measure(sys.argv[2:]))) if sys.argv[1:2] == ["--one"] else main()
