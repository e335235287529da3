"""Sealed rounds: what goes on the ledger in place of orders and paths, and how each reader opens its part.

docs/sealed.md gives the formats. They are stored for ever, so none of them may change.
"""
