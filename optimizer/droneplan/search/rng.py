"""The random number generator of every compiled search: SplitMix64 (Steele, Lea and Flood, 2014).

Its state is an array that the caller owns, so searches on different threads never share a stream.
"""

import numpy as np
from numpy.typing import NDArray

from droneplan.search.compiled import inner_kernel

Rng = NDArray[np.uint64]


def new_rng(seed: int) -> Rng:
    return np.array([seed], np.uint64)


@inner_kernel
def uniform(rng: Rng) -> float:
    """Return a number from 0 up to, but not including, 1."""
    rng[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = rng[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(11))) * 2.0**-53


@inner_kernel
def below(rng: Rng, count: int) -> int:
    """Return a whole number from 0 to ``count - 1``, or 0 if ``count`` is 0."""
    return int(uniform(rng) * count)


@inner_kernel
def chance(rng: Rng, probability: float) -> bool:
    """Return true with the given probability."""
    return uniform(rng) < probability
