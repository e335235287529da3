"""Scenarios for trying things out: the bundled example, and seeded generators."""
