"""The adapter for pools with the contracts of release 0.1, whose ABI and bytecode are frozen."""
