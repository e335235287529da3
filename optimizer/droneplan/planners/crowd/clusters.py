"""Lloyd's k-means clustering."""

import numpy as np

from droneplan.search.arrays import Floats, Ints

_MOST_STEPS = 30


def nearest(places: Ints | Floats, centres: Ints | Floats) -> tuple[Ints, Floats]:
    """Each place's nearest centre, and how far away that is."""
    squares = (places[:, :1] - centres[:, 0]) ** 2 + (places[:, 1:] - centres[:, 1]) ** 2
    return squares.argmin(axis=1), np.sqrt(squares.min(axis=1))


def k_means(places: Ints, count: int, random: np.random.Generator, steps: int = _MOST_STEPS) -> Floats:
    """The centres, starting from ``count`` of the places."""
    centres = places[random.permutation(len(places))[:count]].astype(float)
    for _ in range(steps):
        cells = nearest(places, centres)[0]
        sizes = np.bincount(cells, minlength=count)[:, None]
        sums = np.column_stack([np.bincount(cells, axis, count) for axis in places.T])
        last, centres = centres, np.where(sizes > 0, sums / np.maximum(sizes, 1), centres)
        if np.array_equal(last, centres):
            break
    return centres
