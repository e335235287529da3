"""Run the commonest EVM instructions without py-evm's half-dozen Python calls for each.

py-evm loops over ``computation.code`` and executes each opcode that it yields. This code stream executes
stack, arithmetic, jump and plain memory instructions itself, and yields only the rest. Whatever touches
state or could fail for want of gas stays with py-evm. The tests run random programs through
both loops and compare the results and the gas.
"""

import operator
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any

from eth.exceptions import FullStack, InsufficientStack
from eth.vm import opcode_values as op
from eth.vm.code_stream import CodeStream
from eth.vm.forks.prague.computation import PragueComputation

WORD = 2**256 - 1
SIGN = 2**255
STACK_LIMIT = 1024
DEAREST_GAS = 10  # Of the instructions that run here.

# Operands come in the order in which they leave the stack. Flipping the sign bit orders signed words.
BINARY: dict[int, tuple[Callable[[int, int], int], int]] = {
    op.ADD: (operator.add, 3),
    op.SUB: (operator.sub, 3),
    op.MUL: (operator.mul, 5),
    op.DIV: (lambda a, b: b and a // b, 5),
    op.MOD: (lambda a, b: b and a % b, 5),
    op.LT: (operator.lt, 3),
    op.GT: (operator.gt, 3),
    op.SLT: (lambda a, b: a ^ SIGN < b ^ SIGN, 3),
    op.SGT: (lambda a, b: a ^ SIGN > b ^ SIGN, 3),
    op.EQ: (operator.eq, 3),
    op.AND: (operator.and_, 3),
    op.OR: (operator.or_, 3),
    op.XOR: (operator.xor, 3),
    op.SHL: (lambda bits, a: a << bits if bits < 256 else 0, 3),
    op.SHR: (lambda bits, a: a >> bits if bits < 256 else 0, 3),
}
PLAIN = {
    op.JUMPDEST: ("mark", 1),
    op.JUMP: ("jump", 8),
    op.JUMPI: ("branch", 10),
    op.POP: ("pop", 2),
    op.ISZERO: ("is_zero", 3),
    op.NOT: ("invert", 3),
    op.MLOAD: ("load", 3),
    op.MSTORE: ("store", 3),
}

Instruction = tuple[str, Any, int, int]
"""Kind, operand, gas, and the position of the next instruction."""


@lru_cache(maxsize=32)
def _decode(code: bytes) -> tuple[dict[int, Instruction], frozenset[int]]:
    """The instruction at each position where one starts, and the positions that a jump may reach."""
    code += bytes(33)  # Code that runs off its end reads zeros, and zero is STOP.
    program: dict[int, Instruction] = {}
    at = 0
    while at < len(code):
        opcode, after = code[at], at + 1
        if op.PUSH0 <= opcode <= op.PUSH32:
            after += opcode - op.PUSH0
            program[at] = "push", int.from_bytes(code[at + 1 : after]), 2 if opcode == op.PUSH0 else 3, after
        elif op.DUP1 <= opcode <= op.DUP16:
            program[at] = "dup", op.DUP1 - opcode - 1, 3, after
        elif op.SWAP1 <= opcode <= op.SWAP16:
            program[at] = "swap", op.SWAP1 - opcode - 2, 3, after
        elif opcode in BINARY:
            program[at] = "binary", *BINARY[opcode], after
        else:
            kind, gas = PLAIN.get(opcode, ("other", 0))
            program[at] = kind, None, gas, after
        at = after
    return program, frozenset(at for at, instruction in program.items() if instruction[0] == "mark")


class _RunningCode(CodeStream):
    def __init__(self, computation: PragueComputation) -> None:
        super().__init__(computation.msg.code)
        self.handed_over: set[int] = set()
        """The opcodes that py-evm has been given to run."""
        self._machine: tuple[Any, Any, Any] = computation._stack, computation._memory, computation._gas_meter

    def __iter__(self) -> Iterator[int]:
        code = self._raw_code_bytes
        program, targets = _decode(code)
        stack, memory, meter = self._machine
        while True:
            try:
                at, meter.gas_remaining = _run(
                    program, targets, self.program_counter, meter.gas_remaining, stack.values, memory._bytes
                )
            except IndexError:
                raise InsufficientStack("The stack holds too few items") from None
            self.program_counter = at + 1
            self.handed_over.add(opcode := code[at] if at < len(code) else op.STOP)
            yield opcode
            # py-evm may leave bytes on top of the stack, and `_run` knows only integers.
            if stack.values and not isinstance(stack.values[-1], int):
                stack.values[-1] = int.from_bytes(stack.values[-1])


def _run(
    program: dict[int, Instruction],
    targets: frozenset[int],
    at: int,
    gas: int,
    stack: list[int],
    memory: bytearray,
) -> tuple[int, int]:
    """Run up to the first instruction that needs py-evm. Returns its position, and the gas left."""
    push, pop = stack.append, stack.pop
    last_word = len(memory) - 32
    while gas >= DEAREST_GAS:
        kind, operand, price, after = program[at]
        if kind == "push":
            push(operand)
            if len(stack) > STACK_LIMIT:
                raise FullStack("Stack limit reached")
        elif kind == "binary":
            push(operand(pop(), pop()) & WORD)
        elif kind == "dup":
            push(stack[operand])
            if len(stack) > STACK_LIMIT:
                raise FullStack("Stack limit reached")
        elif kind == "swap":
            stack[-1], stack[operand] = stack[operand], stack[-1]
        elif kind == "mark":
            pass
        elif kind == "jump" and stack[-1] in targets:
            after = pop()
        elif kind == "branch" and stack[-1] in targets:
            target = pop()
            if pop():
                after = target
        elif kind == "pop":
            pop()
        elif kind == "load" and (start := stack[-1]) <= last_word:
            stack[-1] = int.from_bytes(memory[start : start + 32])
        elif kind == "store" and stack[-1] <= last_word:
            start = pop()
            memory[start : start + 32] = pop().to_bytes(32)
        elif (
            kind == "store" and (fee := _memory_fee(stack[-1] + 32) - _memory_fee(len(memory))) <= gas - price
        ):
            memory.extend(bytes((stack[-1] + 63) // 32 * 32 - len(memory)))
            last_word = len(memory) - 32
            gas -= fee
            start = pop()
            memory[start : start + 32] = pop().to_bytes(32)
        elif kind == "is_zero":
            stack[-1] = 0 if stack[-1] else 1
        elif kind == "invert":
            stack[-1] ^= WORD
        else:
            break
        gas -= price
        at = after
    return at, gas


def _memory_fee(size: int) -> int:
    words = (size + 31) // 32
    return 3 * words + words * words // 512


class FastComputation(PragueComputation):
    def __init__(self, *args: Any) -> None:
        super().__init__(*args)
        self.code = self._running = _RunningCode(self)

    def opcodes_run(self) -> set[int]:
        """Those of this call and of the calls that it made, less the simple ones of the fast loop."""
        return self._running.handed_over.union(
            *(child.opcodes_run() for child in self.children if isinstance(child, FastComputation))
        )
