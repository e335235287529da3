"""Run a pool of drone operators on a ledger."""
