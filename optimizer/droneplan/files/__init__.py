"""Scenario files in, and plans, sheets and missions out."""
