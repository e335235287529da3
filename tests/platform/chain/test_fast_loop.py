"""The fast instruction loop must be indistinguishable from py-evm's own, and from anvil."""

import random
from collections import Counter

import pytest
from eth.constants import BLANK_ROOT_HASH
from eth.db.atomic import AtomicDB
from eth.vm import opcode_values as op
from eth.vm.chain_context import ChainContext
from eth.vm.forks.prague import PragueVM
from eth.vm.message import Message

from dronepool.chain.embedded.machine import FastPragueVM
from support.probe import ALICE, BOB, deploy_probe

EDGES = (0, 1, 2, 31, 32, 33, 64, 255, 256, 257, 2**255 - 1, 2**255, 2**256 - 2, 2**256 - 1)
COMPUTING = (*range(op.ADD, op.SIGNEXTEND + 1), *range(op.LT, op.SAR + 1))
SHUFFLING = (
    op.POP,
    op.PUSH0,
    *range(op.DUP1, op.SWAP16 + 1),
    op.PC,
    op.GAS,
    op.MSIZE,
    op.CALLER,
    op.JUMPDEST,
)


def push(value):
    size = max(1, (value.bit_length() + 7) // 8)
    return bytes([op.PUSH0 + size]) + value.to_bytes(size)


def random_program(rng):
    """Mostly sensible code, so that runs get far, with enough nonsense to reach every kind of failure."""
    code = b"".join(push(rng.choice(EDGES)) for _ in range(rng.choice((0, 20, 20, 20))))
    marks = []
    for _ in range(rng.randrange(40)):
        roll = rng.random()
        if roll < 0.4:
            operands = [rng.choice((*EDGES, rng.getrandbits(256))) for _ in range(2)]
            code += b"".join(map(push, operands)) + bytes([rng.choice(COMPUTING)])
        elif roll < 0.7:
            code += bytes([rng.choice(SHUFFLING)])
        elif roll < 0.87:
            start = rng.randrange(rng.choice((70, 70, 70, 40_000)))
            code += push(start) + bytes([rng.choice((op.MLOAD, op.MSTORE, op.MSTORE8))])
        elif roll < 0.93:
            marks.append(len(code))
            code += bytes([op.JUMPDEST])
        elif roll < 0.98:
            code += push(rng.choice([*marks, rng.randrange(300)])) + bytes([rng.choice((op.JUMP, op.JUMPI))])
        else:
            code += rng.randbytes(1)
    return code


@pytest.fixture(scope="module")
def run_both():
    header = PragueVM.create_genesis_header(difficulty=0, state_root=BLANK_ROOT_HASH)
    states = [vm.build_state(AtomicDB(), header, ChainContext(1)) for vm in (PragueVM, FastPragueVM)]

    def run(state, code, gas):
        context = state.get_transaction_context_class()(gas_price=0, origin=b"\1" * 20)
        message = Message(gas, b"\2" * 20, b"\1" * 20, 0, b"", code)
        snapshot = state.snapshot()
        ran = state.computation_class.apply_message(state, message, context)
        state.revert(snapshot)
        if ran.is_error:
            return type(ran.error).__name__, ran.get_gas_remaining()
        stack = [value if isinstance(value, int) else int.from_bytes(value) for value in ran._stack.values]
        return "ok", ran.get_gas_remaining(), stack, ran._memory._bytes

    return lambda code, gas: [run(state, code, gas) for state in states]


@pytest.mark.filterwarnings("ignore:SELFDESTRUCT")
def test_random_programs_end_with_the_same_stack_memory_and_gas(run_both):
    rng = random.Random(1)
    endings = Counter()
    for _ in range(1500):
        code = random_program(rng)
        plain, fast = run_both(code, rng.choice((rng.randrange(300), 3000)))
        assert fast == plain, code.hex()
        endings[plain[0]] += 1
    assert (
        min(endings[name] for name in ("ok", "OutOfGas", "InsufficientStack", "InvalidJumpDestination")) > 20
    )


@pytest.mark.parametrize(
    ("code", "ending"),
    [
        (bytes([op.PUSH0]) * 1024, "ok"),
        (bytes([op.PUSH0]) * 1025, "FullStack"),
        (bytes([op.PUSH0]) + bytes([op.DUP1]) * 1024, "FullStack"),
        (push(4) + bytes([op.JUMP]) + push(op.JUMPDEST), "InvalidInstruction"),
        (bytes([op.PUSH32, 1]), "ok"),
        (b"", "ok"),
    ],
    ids=["full stack", "push overflow", "dup overflow", "jump into data", "cut-off push", "no code"],
)
def test_the_edges_of_stack_and_code_behave_alike(run_both, code, ending):
    plain, fast = run_both(code, 10_000)
    assert fast == plain
    assert fast[0] == ending


def test_compiled_code_burns_the_same_gas_as_on_anvil(embedded_chain, lasting_anvil_chain):
    def exercise(chain):
        probe = deploy_probe(chain)
        spin = probe.send(ALICE, "spin", 300)
        write = probe.send(ALICE, "write", (BOB.address, "x" * 100, [-1, 2, -3]))
        return spin.gas_used, write.gas_used, probe.call("total")

    with lasting_anvil_chain.rolled_back():
        assert exercise(embedded_chain) == exercise(lasting_anvil_chain)
