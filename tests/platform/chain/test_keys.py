import json
import logging
import stat

import pytest
from eth_account import Account
from eth_account.messages import encode_defunct

from dronepool.chain import Signer
from dronepool.chain.keys import load_signer, parse_address
from dronepool.errors import ConfigError
from support.probe import ALICE, deploy_probe

SECRET = "4c0883a69102937d6231471b5dbb6204fe5129617082792ae468d01a3f362318"
ADDRESS = Account.from_key(SECRET).address


@pytest.fixture
def keystore(tmp_path):
    """Written by another library, with a cheap key derivation."""
    path = tmp_path / "key.json"
    path.write_text(json.dumps(Account.encrypt(SECRET, "open sesame", kdf="pbkdf2", iterations=2)))
    return path


def test_a_saved_key_is_a_standard_keystore_that_only_its_owner_can_read(tmp_path):
    path = tmp_path / "keys" / "a.json"
    Signer(bytes.fromhex(SECRET)).save(path, "pässword")
    assert SECRET not in path.read_text()
    assert stat.S_IMODE(path.stat().st_mode) == 0o600
    assert Account.decrypt(path.read_text(), "pässword").hex() == SECRET


COMPOSED, DECOMPOSED = "caf\u00e9 \ufb01ve", "cafe\u0301 \ufb01ve"  # With the ligature fi.
AS_ETHERS_HASHES_IT = "caf\u00e9 five"


def test_a_password_is_saved_as_ethers_would_hash_it(tmp_path):
    ALICE.save(tmp_path / "a.json", DECOMPOSED)
    secret = Account.decrypt((tmp_path / "a.json").read_text(), AS_ETHERS_HASHES_IT)
    assert Account.from_key(secret).address == ALICE.address


@pytest.mark.parametrize("hashed", [AS_ETHERS_HASHES_IT, COMPOSED, DECOMPOSED])
@pytest.mark.parametrize("typed", [COMPOSED, DECOMPOSED])
def test_a_keystore_opens_however_its_password_was_composed(tmp_path, hashed, typed):
    path = tmp_path / "key.json"
    path.write_text(json.dumps(Account.encrypt(SECRET, hashed, kdf="pbkdf2", iterations=2)))
    assert Signer.from_keystore(path, typed).address == ADDRESS


def test_a_key_file_is_never_overwritten(keystore):
    before = keystore.read_text()
    with pytest.raises(ConfigError, match="never overwritten"):
        ALICE.save(keystore, "")
    assert keystore.read_text() == before


def test_a_real_key_is_not_saved_without_a_password(tmp_path):
    with pytest.raises(ConfigError, match="password"):
        Signer.generate().save(tmp_path / "a.json", "")


def test_the_password_comes_from_the_environment_or_a_prompt(keystore, monkeypatch):
    assert load_signer(keystore, lambda: "open sesame").address == ADDRESS
    with pytest.raises(ConfigError, match="Set DRONEPOOL_PASSWORD"):
        load_signer(keystore)
    with pytest.raises(ConfigError, match="the password is wrong"):
        load_signer(keystore, lambda: "open barley")
    monkeypatch.setenv("DRONEPOOL_KEYSTORE", str(keystore))
    monkeypatch.setenv("DRONEPOOL_PASSWORD", "open sesame")
    assert load_signer().address == ADDRESS


@pytest.mark.parametrize("text", ["", "[]", "{}", '{"version": 3, "crypto": {}}', "\udcff"])
def test_a_damaged_keystore_is_named(tmp_path, text):
    path = tmp_path / "key.json"
    path.write_text(text, errors="surrogateescape")
    with pytest.raises(ConfigError, match=r"key\.json: it is not a version 3 keystore"):
        Signer.from_keystore(path, "x")


@pytest.mark.parametrize("prefix", ["", "0x"])
def test_the_key_can_come_from_the_environment(monkeypatch, prefix):
    monkeypatch.setenv("DRONEPOOL_PRIVATE_KEY", prefix + SECRET)
    assert load_signer().address == ADDRESS


def test_no_key_and_two_keys_are_both_refused(monkeypatch, keystore):
    with pytest.raises(ConfigError, match="No key"):
        load_signer()
    monkeypatch.setenv("DRONEPOOL_PRIVATE_KEY", SECRET)
    monkeypatch.setenv("DRONEPOOL_KEYSTORE", str(keystore))
    with pytest.raises(ConfigError, match="Unset one"):
        load_signer()


def test_a_key_in_the_wrong_place_is_not_echoed(monkeypatch, tmp_path):
    monkeypatch.setenv("DRONEPOOL_PRIVATE_KEY", SECRET + "0")
    for mistake in (load_signer, lambda: load_signer(type(tmp_path)(SECRET)), lambda: parse_address(SECRET)):
        with pytest.raises(ConfigError) as error:
            mistake()
        assert SECRET[:20] not in str(error.value)


def test_signing_logs_no_key(chain, caplog):
    signer = Signer(bytes.fromhex(SECRET))
    with caplog.at_level(logging.DEBUG):
        deploy_probe(chain, signer)
    assert caplog.text
    assert SECRET not in caplog.text + repr(signer)


def test_the_sandbox_mark_survives_export(tmp_path):
    ALICE.save(tmp_path / "a.json", "")
    assert Signer(bytes(Account.decrypt((tmp_path / "a.json").read_text(), ""))).is_sandbox
    assert Signer((1).to_bytes(32)).is_sandbox
    assert not Signer.generate().is_sandbox


def test_signed_text_recovers_to_its_signer():
    assert (
        Account.recover_message(encode_defunct(text="hi"), signature=ALICE.sign_text("hi")) == ALICE.address
    )


def test_an_address_with_a_typing_mistake_is_refused():
    assert parse_address(ADDRESS.lower()) == ADDRESS
    with pytest.raises(ConfigError, match="checksum"):
        parse_address(ADDRESS[:-1] + "4")
    with pytest.raises(ConfigError, match="not an address"):
        parse_address("0x12")
