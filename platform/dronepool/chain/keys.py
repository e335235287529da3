"""Private keys: where they come from, and the signing that never leaves this process."""

import json
import os
import re
import secrets
import unicodedata
from collections.abc import Callable
from hashlib import blake2b
from pathlib import Path
from typing import Any, Literal

from eth_keys.constants import SECPK1_N
from eth_keys.datatypes import PrivateKey
from eth_utils.address import is_checksum_address, to_checksum_address
from eth_utils.crypto import keccak

from droneplan.files.text import untrusted_json
from dronepool.errors import ConfigError

KEY_VARIABLE = "DRONEPOOL_PRIVATE_KEY"
KEYSTORE_VARIABLE = "DRONEPOOL_KEYSTORE"
PASSWORD_VARIABLE = "DRONEPOOL_PASSWORD"

# The mark is part of the key itself, so it survives a trip through a keystore or another wallet.
SANDBOX_MARK = b"dronepool-sandbox"


class Signer:
    """One account's private key. Its ``repr`` and its errors never show the key."""

    def __init__(self, secret: bytes) -> None:
        if len(secret) != 32 or not 0 < int.from_bytes(secret) < SECPK1_N:
            raise ConfigError("That is not a private key: it must be 32 bytes, and on the secp256k1 curve.")
        self._key = PrivateKey(secret)
        self.address: str = self._key.public_key.to_checksum_address()
        # Test tools hand out the keys 1, 2, 3 and so on, which are as public as ours.
        self.is_sandbox = secret.startswith((SANDBOX_MARK, bytes(16)))

    def __repr__(self) -> str:
        return f"Signer({self.address}{', sandbox' if self.is_sandbox else ''})"

    def __reduce__(self) -> tuple[type["Signer"], tuple[bytes]]:
        """So that it can be handed to a worker process. A pickle holds the key in the clear."""
        return Signer, (self._key.to_bytes(),)

    @classmethod
    def generate(cls) -> "Signer":
        return cls((1 + secrets.randbelow(SECPK1_N - 1)).to_bytes(32))

    @classmethod
    def sandbox(cls, label: str) -> "Signer":
        """A key that anybody can derive from its label. Real networks are closed to it."""
        return cls((SANDBOX_MARK + keccak(text=label))[:32])

    @classmethod
    def from_environment(cls) -> "Signer":
        text = os.environ.get(KEY_VARIABLE, "").strip()
        if not re.fullmatch(r"(0x)?[0-9a-fA-F]{64}", text):
            raise ConfigError(f"{KEY_VARIABLE} must hold a private key of 64 hexadecimal digits.")
        return cls(bytes.fromhex(text.removeprefix("0x")))

    @classmethod
    def from_keystore(cls, path: Path, password: str) -> "Signer":
        """Read an encrypted keystore (Web3 Secret Storage), as geth, Besu and wallets write them.

        ethers normalises a password to NFKC. geth and release 0.1 take it as it was typed, in whichever form.
        """
        from eth_keyfile.keyfile import decode_keyfile_json

        keystore = _read_keystore(path)
        for spelling in dict.fromkeys(_encoded(password, form) for form in ("NFKC", None, "NFC", "NFD")):
            try:
                return cls(decode_keyfile_json(keystore, spelling))
            except Exception as error:  # The library raises whatever a damaged field happens to cause.
                if "MAC mismatch" not in str(error):
                    raise ConfigError(f"Cannot open {path}: it is not a version 3 keystore.") from None
        raise ConfigError(f"Cannot open {path}: the password is wrong.")

    def save(self, path: Path, password: str) -> None:
        """Write an encrypted keystore that only this user can read. Never overwrites a file."""
        from eth_keyfile.keyfile import create_keyfile_json

        if not password and not self.is_sandbox:
            raise ConfigError("A keystore needs a password that is not empty.")
        # A sandbox key is public anyway, so nobody should wait for scrypt to unlock it.
        work = 2 if self.is_sandbox else None
        keystore = create_keyfile_json(
            self._key.to_bytes(), _encoded(password, "NFKC"), kdf="scrypt", iterations=work
        )
        text = json.dumps({**keystore, "sandbox": True} if self.is_sandbox else keystore, indent=2)
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with open(path, "x", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
                file.write(text + "\n")
                file.flush()
                os.fsync(file.fileno())
        except FileExistsError:
            raise ConfigError(f"{path} exists already, and a key is never overwritten.") from None
        except OSError as error:
            raise ConfigError(f"Cannot write {path}: {error.strerror}.") from None

    def derive(self, purpose: bytes) -> bytes:
        """A 32-byte secret for that purpose (keyed BLAKE2b). It tells nothing of the key or of another."""
        return blake2b(purpose, digest_size=32, key=self._key.to_bytes(), person=b"dronepool-derive").digest()

    # eth_account takes half a second to import, which commands that only read should not pay.

    def sign_transaction(self, transaction: dict[str, Any]) -> bytes:
        from eth_account import Account

        return bytes(Account.sign_transaction(transaction, self._key).raw_transaction)

    def sign_text(self, text: str) -> str:
        """An EIP-191 signature, as a wallet's ``personal_sign`` gives."""
        from eth_account import Account
        from eth_account.messages import encode_defunct

        return "0x" + bytes(Account.sign_message(encode_defunct(text=text), self._key).signature).hex()


def _encoded(password: str, form: Literal["NFKC", "NFC", "NFD"] | None) -> bytes:
    # An environment variable may hold bytes that are not UTF-8. They stay as they are.
    return (unicodedata.normalize(form, password) if form else password).encode(errors="surrogateescape")


def _read_keystore(path: Path) -> Any:
    if re.fullmatch(r"(0x)?[0-9a-fA-F]{64}", str(path)):
        raise ConfigError(f"That looks like a private key, not a keystore file. Put it in {KEY_VARIABLE}.")
    try:
        return untrusted_json(path.read_bytes())
    except OSError as error:
        raise ConfigError(f"Cannot read the keystore {path}: {error.strerror}.") from None
    except ValueError:
        raise ConfigError(f"Cannot open {path}: it is not a version 3 keystore.") from None


def load_signer(keystore: Path | None = None, ask_password: Callable[[], str] | None = None) -> Signer:
    """The key that a command should use: this keystore, else what the environment names."""
    if keystore is None and (named := os.environ.get(KEYSTORE_VARIABLE)):
        if os.environ.get(KEY_VARIABLE):
            raise ConfigError(f"Both {KEYSTORE_VARIABLE} and {KEY_VARIABLE} are set. Unset one.")
        keystore = Path(named)
    if keystore is None:
        if not os.environ.get(KEY_VARIABLE):
            raise ConfigError(f"No key to sign with. Name a keystore file, or set {KEY_VARIABLE}.")
        return Signer.from_environment()
    _read_keystore(keystore)  # A wrong path should fail before anybody types a password.
    password = os.environ.get(PASSWORD_VARIABLE)
    if password is None:
        if ask_password is None:
            raise ConfigError(f"{keystore} needs its password. Set {PASSWORD_VARIABLE}.")
        password = ask_password()
    return Signer.from_keystore(keystore, password)


def parse_address(text: str) -> str:
    """The checksummed form of an address that a user typed."""
    if re.fullmatch(r"(0x)?[0-9a-fA-F]{64}", text):
        raise ConfigError("That has 64 digits, like a private key. An address is 0x and 40 digits.")
    if not re.fullmatch(r"0x[0-9a-fA-F]{40}", text):
        raise ConfigError(f"{text!r} is not an address: it must be 0x and 40 hexadecimal digits.")
    digits = text[2:]
    if digits not in (digits.lower(), digits.upper()) and not is_checksum_address(text):
        raise ConfigError(f"The address {text} fails its checksum. Look for a typing mistake.")
    return to_checksum_address(text)
