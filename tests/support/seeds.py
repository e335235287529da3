"""Seeded cases, of which the quick suite takes only the first."""

import pytest


def each_seed(seeds, *, quick):
    """Run a test for each seed. Those after the first ``quick`` are marked slow."""
    cases = [pytest.param(seed, marks=[pytest.mark.slow] * (at >= quick)) for at, seed in enumerate(seeds)]
    return pytest.mark.parametrize("seed", cases)
