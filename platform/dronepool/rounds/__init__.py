"""The round workflow: a pool, and the steps that each role takes in it."""
