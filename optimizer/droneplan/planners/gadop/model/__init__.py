"""The problem, its plans, and what a plan is worth. Nothing here searches."""
