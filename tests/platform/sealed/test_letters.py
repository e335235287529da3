"""The encryption and the commitments by themselves."""

from dataclasses import replace
from hashlib import blake2b

import pytest
from nacl.public import Box, PrivateKey, PublicKey
from nacl.secret import SecretBox

from droneplan.model.geometry import Point
from dronepool import Signer
from dronepool.ledger.sealing.letters import Keyring, Post, pool_id, tagged_hash
from dronepool.ledger.sealing.notes import Note
from dronepool.ledger.sealing.orders import pack_batch, unpack_batch
from dronepool.ledger.sealing.parts import Arrival, Part, Path
from support.problems import hub, order

POOL, SCOPE = pool_id(1, "0x" + "11" * 20), b"round one"
SIGNERS = {name: Signer.sandbox(name) for name in ("sender", "reader", "rival")}
RINGS = {name: Keyring(signer, POOL) for name, signer in SIGNERS.items()}
KEYS = {ring.address: ring.public_key for ring in RINGS.values()}
SENDER, READER, RIVAL = (Post(ring, SCOPE, KEYS.get) for ring in RINGS.values())
FROM, TO, OTHER = KEYS


def test_a_letter_opens_for_its_reader_and_its_sender_alone():
    letter = SENDER.seal("part", [TO], b"the body")
    assert [READER.open("part", FROM, letter), SENDER.open("part", FROM, letter, to=TO)] == [b"the body"] * 2
    assert [RIVAL.open("part", FROM, letter), RIVAL.open("part", FROM, letter, to=TO)] == [None, None]
    assert letter != SENDER.seal("part", [TO], b"the body")


def test_a_letter_is_bound_to_its_round_purpose_sender_and_direction():
    letter = SENDER.seal("part", [TO], b"the body")
    assert replace(READER, scope=b"round two").open("part", FROM, letter) is None
    assert READER.open("basis", FROM, letter) is None
    # A rival may publish the sender's public key as its own, and post the sender's letter.
    assert replace(READER, key_of={**KEYS, OTHER: KEYS[FROM]}.get).open("part", OTHER, letter) is None
    turned = letter.replace(bytes.fromhex(TO[2:]), bytes.fromhex(FROM[2:]))
    assert SENDER.open("part", TO, turned) is None


def test_no_byte_of_a_letter_can_be_changed_or_cut_off():
    letter = SENDER.seal("part", [TO], b"the body")
    for at in range(len(letter)):
        flipped = letter[:at] + bytes([letter[at] ^ 1]) + letter[at + 1 :]
        assert (READER.open("part", FROM, flipped), READER.open("part", FROM, letter[:at])) == (None, None)


def test_a_key_is_another_in_each_pool():
    pools = (POOL, pool_id(2, "0x" + "11" * 20), pool_id(1, "0x" + "22" * 20))
    assert len({Keyring(SIGNERS["reader"], pool).public_key for pool in pools}) == 3


def test_the_manuals_recipe_opens_a_letter():
    def hashed(*parts):
        data = b"".join(len(part).to_bytes(4) + part for part in parts)
        return blake2b(data, digest_size=32, person=b"dronepool-seal-1").digest()

    secret = bytes(range(1, 33))
    purpose = hashed(b"encryption key", hashed(b"pool", b"1", b"\x11" * 20))
    private = PrivateKey(blake2b(purpose, digest_size=32, key=secret, person=b"dronepool-derive").digest())
    address = Signer(secret).address
    letter = replace(SENDER, key_of={address: bytes(private.public_key)}.get).seal(
        "part", [address], b"the body"
    )

    slot, body = letter[54:158], letter[158:]
    opened = Box(private, PublicKey(KEYS[FROM])).decrypt(slot)
    ends = (bytes.fromhex(one[2:]) for one in (FROM, address))
    assert opened[:32] == hashed(b"letter", SCOPE, b"part", *ends, hashed(b"body", body))
    assert (letter[1:33], SecretBox(opened[32:]).decrypt(body)) == (hashed(b"key", opened[32:]), b"the body")


def test_a_commitment_cannot_be_opened_by_guessing_the_whole_order():
    posted, guessed = (
        unpack_batch(pack_batch([order("A-1", 700, 900)], [hub("A")]), 1, 0)[0][0] for _ in "12"
    )
    assert posted.row == guessed.row
    salts = (guessed.salt, b"", bytes(16), tagged_hash("order salt", bytes(32), 0)[:16])
    assert posted.commitment(SCOPE) not in [guessed._replace(salt=salt).commitment(SCOPE) for salt in salts]


def test_one_orders_salt_opens_no_other_order_and_no_other_place_in_the_round():
    (first, _), (second, _) = unpack_batch(pack_batch([order("A-1", 7, 9)] * 2, [hub("A")]), 1, 0)
    moved = (first._replace(position=1), first._replace(owner=2), second)
    assert (
        len({first.commitment(SCOPE), first.commitment(b"round two"), *(o.commitment(SCOPE) for o in moved)})
        == 5
    )
    assert first.salt != second.salt


def test_an_order_comes_back_with_every_field():
    full = order(
        "A-" + "é" * 31,
        -70_000,
        70_000,
        1,
        earliest_s=5,
        latest_s=9,
        service_s=3,
        shared=False,
        release_s=4,
        carrier_fee=0,
    )
    orders = [full, order("A-1", 0, 0)]
    rows = unpack_batch(pack_batch(orders, [hub("A")]), 1, 0)
    assert [opening.order("A", [hub("A")], fee) for opening, fee in rows] == orders


def test_lengths_tell_nothing_of_ids_reasons_or_turning_points():
    short, long = (
        pack_batch([one], [hub("A")]) for one in (order("A", 0, 0), order("A" * 64, 9999, 9999, latest_s=7))
    )
    assert len(short) == len(long)
    assert len(Note().to_bytes()) == len(Note(b"x" * 1000, bytes(range(32))).to_bytes())
    straight, winding = (Part(paths=[Path(bytes(16), 60, ((0, *Point(5, 5)),) * turns)]) for turns in (0, 60))
    assert len(straight.to_bytes(legs=2)) == len(winding.to_bytes(legs=2))


@pytest.mark.parametrize("turns", [0, 3, 500])
def test_a_part_comes_back_whole_and_a_cut_one_never_fails(turns):
    opening = unpack_batch(pack_batch([order("A-1", 7, 9)], [hub("A")]), 1, 0)[0][0]
    paths = [Path(bytes(16), 60, tuple((1, -n, n) for n in range(turns))), Path(b"s" * 16, 0, ((0, 1, 2),))]
    part = Part([opening], [Arrival(b"a" * 16, 77)], paths)
    data = part.to_bytes(legs=4)
    assert Part.from_bytes(data) == part
    assert part not in [Part.from_bytes(data[:cut]) for cut in range(190)]
