"""A city whose orders can be searched for, and a sealed day in it.

``traces(data)`` names each order of ``MARKED`` whose id or place is in some bytes or text, in any encoding
that the product uses. A-d1 takes B's first order and then its own, and B-d1 likewise. C keeps to itself, its
order is private, and A's private order goes to the carrier.
"""

import base64
import re
import sqlite3
import struct
import zlib
from contextlib import closing, suppress
from dataclasses import replace
from datetime import UTC, datetime
from functools import cache

from droneplan.model.costs import price
from droneplan.model.geometry import LatLon
from droneplan.model.plan import Plan
from droneplan.model.problem import Problem, Terms
from droneplan.model.projection import Grid
from dronepool import Signer
from support.pools import MISS_FEE, flight, key
from support.problems import depot, drone, order

A1, A2, A3, B1, B2, C1 = (
    "A-quillon",
    "A-zephyrine",
    "A-marrowfat",
    "B-oxbowlake",
    "B-juniperus",
    "C-thistledown",
)
HOUR_S, TRANSFER = 3600, 10_000
PLANNER = Signer.sandbox("planner")
MARKED = Problem(
    (depot("A"), depot("B", 4000, 0), depot("C", 0, 9000)),
    (drone("A-d1", endurance_loaded_s=1500), drone("A-d2"), drone("B-d1"), drone("C-d1")),
    (
        order(A1, 3571, 1187, latest_s=5000, carrier_fee=17_171_717),
        order(A2, -613, 877),
        order(A3, 2221, -1733, 9000, shared=False),
        order(B1, 719, -1291, 1700),
        order(B2, 4937, -659),
        order(C1, -1093, 8117, shared=False),
    ),
    Terms(horizon_s=7200, miss_fee=MISS_FEE, transfer_fee=TRANSFER),
    LatLon(52.0, 5.0),
)
PLAN = Plan(
    (
        flight("A-d1", "A", "A", B1),
        flight("A-d1", "A", "A", A2, depart_s=HOUR_S),
        flight("B-d1", "B", "B", A1),
        flight("B-d1", "B", "B", B2, depart_s=HOUR_S),
        flight("C-d1", "C", "C", C1),
    ),
    (key(A3),),
)
EVERY = {A1, A2, A3, B1, B2, C1}
SEEN_BY = {"A": {A1, A2, A3, B1}, "B": {B1, B2, A1}, "C": {C1}}
"""What each operator may see once ``PLAN`` is proposed."""


def traces(data, problem=MARKED):
    """The ids of the orders that have left a trace."""
    forms = list(_decodings(data.encode() if isinstance(data, str) else data))
    return {
        one.key.id
        for one in problem.orders
        if any(_has(form, *_marks(one, problem.origin)) for form in forms)
    }


def traces_in_folder(folder, problem=MARKED):
    return set().union(*(traces(path.read_bytes(), problem) for path in folder.rglob("*") if path.is_file()))


def traces_in_chain(path, problem=MARKED):
    """In every cell of an embedded chain's database, where none is cut across pages, and in its files."""
    with closing(sqlite3.connect(path)) as database:
        tables = [name for (name,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")]
        cells = [
            cell for table in tables for row in database.execute(f"SELECT * FROM {table}") for cell in row
        ]
    whole = b"\n".join(cell if isinstance(cell, bytes) else str(cell).encode() for cell in cells)
    return traces(whole, problem) | traces_in_folder(path.parent, problem)


def _decodings(data, depth=2):
    """The bytes, and whatever lies in them as hexadecimal, base64 or a zlib stream."""
    yield data
    if not depth:
        return
    inner = [
        bytes.fromhex(run[: len(run) // 2 * 2].decode()) for run in re.findall(rb"[0-9a-fA-F]{16,}", data)
    ]
    texts = (run for run in re.findall(rb"[A-Za-z0-9+/]{24,}", data) if run.strip(b"0123456789abcdefx"))
    inner += [base64.b64decode(run[: len(run) // 4 * 4]) for run in texts]
    for start in re.finditer(rb"\x78[\x01\x9c\xda]", data):
        with suppress(zlib.error):
            inner.append(zlib.decompressobj().decompress(memoryview(data)[start.start() :]))
    if inner:
        yield from _decodings(b"\0".join(inner), depth - 1)


@cache
def _marks(one, origin):
    """Both coordinates must be found together, or chance would find one in ciphertext."""
    x, y = one.place
    exact = [
        one.key.id.encode(),
        one.key.id.encode("utf-16-le"),
        (y % 2**24).to_bytes(3) + (x % 2**24).to_bytes(3),  # An open round's word.
        struct.pack(">ii", x, y),  # A sealed row before it is encrypted, or a turning point.
        (x % 2**256).to_bytes(32) + (y % 2**256).to_bytes(32),
    ]
    pairs = [(str(x), str(y)), (f"{x / 1000:g}", f"{y / 1000:g}")]
    if origin:
        pairs.append(tuple(f"{degrees:.9f}"[:-5] for degrees in Grid(origin).lat_lon(one.place)))
    written = [
        re.compile(re.escape(first.encode()) + rb"\d*[^0-9a-f][^0-9]{0,15}" + re.escape(second.encode()))
        for pair in pairs
        for first, second in (pair, pair[::-1])
    ]
    return exact, written


def _has(data, exact, written):
    return any(mark in data for mark in exact) or any(pattern.search(data) for pattern in written)


class SealedDay:
    """A closed round in a ``City``, which starts some hours from now. ``bind`` makes a plan its deal."""

    def __init__(self, city, problem=MARKED, *, sealed=True, start_s=None):
        self.city, self.start_s = city, start_s or city.soon_s()
        terms = replace(problem.terms, start=datetime.fromtimestamp(self.start_s, UTC))
        self.problem = replace(problem, terms=terms)
        self.planner = city.sandbox.planner
        self.round = city.open_round(self.problem, sealed=sealed)

    def shares(self, plan=PLAN):
        """Each pays what it bears, but C pays 0.01 of A's."""
        borne = price(self.problem, plan).borne
        return {"A": borne["A"] - 10_000, "B": borne["B"], "C": borne["C"] + 10_000}

    def offer(self, plan=PLAN):
        self.deal = self.city.propose(self.planner, self.round, plan, self.shares(plan), self.shares(plan))
        return self

    def bind(self, plan=PLAN):
        self.city.sign(self.offer(plan).deal)
        return self

    def at(self, seconds):
        self.city.chain.advance(self.start_s + seconds - self.city.chain.now_s())

    def finish(self):
        """Report the rest as planned and settle. Returns what each vault balance gained."""
        self.city.sandbox.finish(self.round)
        return self.city.gains()
