"""How ``plan`` and ``check`` reach each kind of planner.

Each module here has a dataclass ``Flags``, whose fields are Typer options that default to ``None``, and the
functions ``plan(source, flags, budget) -> Outcome`` and ``check(source, flags, document, name) -> Verdict``.
"""
