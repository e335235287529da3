"""Typed reads and writes of the pool's contracts. Nothing outside this room knows an ABI."""
