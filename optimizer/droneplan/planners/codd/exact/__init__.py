"""Proofs and lower bounds.

``proof`` solves a small day by listing its ``routes`` and ``duties``. A larger day gets a bound from
``relaxation`` and ``branching``, and any day gets one in closed form from ``radial``.
"""
