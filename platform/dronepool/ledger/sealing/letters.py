"""Authenticated encryption from one account to others, bound to a pool, a round, a purpose and each reader.

A letter's body is in a NaCl secret box under a fresh key. Each reader gets that key in a NaCl box from the
sender, which the sender can open too. A hash of the key is in the clear, so all readers see the same body.
"""

import secrets
import struct
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from hashlib import blake2b

from nacl.exceptions import CryptoError
from nacl.public import Box, PrivateKey, PublicKey
from nacl.secret import SecretBox

from dronepool.chain import Signer
from dronepool.errors import RefusedError

HASH_BYTES, SALT_BYTES = 32, 16

_FORMAT = 1
_HEAD = struct.Struct(">B32sB")
"""The format, the hash of the body's key, and the number of readers."""
_SLOT = struct.Struct(">20s104s")
"""A reader's address, and its box: a nonce, a tag, the hash of the context, and the body's key."""


def tagged_hash(tag: str, *parts: bytes | str | int) -> bytes:
    """BLAKE2b-256 of a tag and parts, each behind its length, so that no two lists share an input."""
    state = blake2b(digest_size=HASH_BYTES, person=b"dronepool-seal-1")
    for part in (tag, *parts):
        data = part if isinstance(part, bytes) else str(part).encode()
        state.update(len(data).to_bytes(4) + data)
    return state.digest()


def pool_id(chain_id: int, registry: str) -> bytes:
    return tagged_hash("pool", chain_id, _raw(registry))


class Keyring:
    """An account's secrets in one pool. They follow from its signing key, so there is no more to keep."""

    def __init__(self, signer: Signer, pool: bytes) -> None:
        self.address = signer.address
        self._key = PrivateKey(signer.derive(tagged_hash("encryption key", pool)))
        self._salt_seed = signer.derive(tagged_hash("salts", pool))

    @property
    def public_key(self) -> bytes:
        return bytes(self._key.public_key)

    def salt(self, *parts: bytes | str | int) -> bytes:
        """The same whenever this account asks with the same parts, and random to everyone else."""
        return tagged_hash("salt", self._salt_seed, *parts)[:SALT_BYTES]

    def box(self, public_key: bytes | None) -> Box | None:
        """None for no key, or for one of low order, with which anybody could work out the shared secret."""
        try:
            return Box(self._key, PublicKey(public_key)) if public_key else None
        except CryptoError:
            return None


@dataclass(frozen=True, slots=True)
class Post:
    """One account's letters in one round. ``key_of`` gives the public key that an address has published."""

    keyring: Keyring
    scope: bytes
    """The hash of the pool and the round."""
    key_of: Callable[[str], bytes | None]

    def can_reach(self, address: str) -> bool:
        return self.keyring.box(self.key_of(address)) is not None

    def seal(self, purpose: str, readers: Sequence[str], body: bytes) -> bytes:
        key = secrets.token_bytes(SecretBox.KEY_SIZE)
        sealed = bytes(SecretBox(key).encrypt(body))
        digest, slots = tagged_hash("body", sealed), []
        for reader in dict.fromkeys(readers):
            if (box := self.keyring.box(self.key_of(reader))) is None:
                raise RefusedError(f"{reader} has published no usable key, so nothing can be sealed to it.")
            context = self._context(purpose, self.keyring.address, _raw(reader), digest)
            slots.append(_SLOT.pack(_raw(reader), bytes(box.encrypt(context + key))))
        return b"".join([_HEAD.pack(_FORMAT, tagged_hash("key", key), len(slots)), *slots, sealed])

    def open(self, purpose: str, sender: str, letter: bytes, *, to: str | None = None) -> bytes | None:
        """The body, or None unless ``sender`` wrote just this letter for this round, purpose and reader.

        A sender opens its own letter by naming a reader in ``to``, and so sees what that reader sees.
        """
        own = self.keyring.address
        reader = to if to is not None and sender == own else own
        box = self.keyring.box(self.key_of(reader if sender == own else sender))
        try:
            version, key_hash, count = _HEAD.unpack_from(letter)
            end = _HEAD.size + count * _SLOT.size
            slot = dict(_SLOT.iter_unpack(letter[_HEAD.size : end])).get(_raw(reader))
            if box is None or slot is None or version != _FORMAT:
                return None
            opened, sealed = box.decrypt(slot), letter[end:]
            context, key = opened[:HASH_BYTES], opened[HASH_BYTES:]
            expected = self._context(purpose, sender, _raw(reader), tagged_hash("body", sealed))
            if context != expected or key_hash != tagged_hash("key", key):
                return None
            return SecretBox(key).decrypt(sealed)
        except (struct.error, CryptoError):
            return None

    def _context(self, purpose: str, sender: str, reader: bytes, body_hash: bytes) -> bytes:
        return tagged_hash("letter", self.scope, purpose, _raw(sender), reader, body_hash)


def padded(data: bytes, least: int) -> bytes:
    """The data behind its length, filled up to ``least`` bytes times a power of two."""
    room = max(1, least)
    while room < len(data):
        room *= 2
    return len(data).to_bytes(4) + data.ljust(room, b"\0")


def unpadded(data: bytes) -> bytes:
    return data[4 : 4 + int.from_bytes(data[:4])]


def _raw(address: str) -> bytes:
    return bytes.fromhex(address.removeprefix("0x"))
