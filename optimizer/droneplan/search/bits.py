"""Sets that are held as the bits of one word."""

from numba.cpython.unsafe.numbers import trailing_zeros

from droneplan.search.compiled import small_kernel


@small_kernel
def lowest_bit(bits: int) -> int:
    """Return the number of the lowest bit that is set."""
    return int(trailing_zeros(bits))  # type: ignore[call-arg]


@small_kernel
def count_bits(bits: int) -> int:
    count = 0
    while bits:
        bits, count = bits & (bits - 1), count + 1
    return count
