"""The problem, its plans, and the audit and prices. Nothing here uses a search."""
