"""The problem, its plans, the audit and the owners' pay. Nothing here uses a search."""
