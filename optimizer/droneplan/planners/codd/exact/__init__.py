"""Proofs and lower bounds. ``bounding`` is the way in.

``proof`` solves a very small day by listing its ``routes`` and ``duties``, and any day gets a bound in closed
form from ``radial``. Otherwise ``tree`` branches on the ``relaxation`` of a time-expanded ``network``.
"""
