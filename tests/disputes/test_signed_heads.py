"""The house signs its heads, and a member checks them with the key that the house published."""

import gzip
import json

import pytest
from cryptography.hazmat.primitives import serialization as s
from cryptography.hazmat.primitives.asymmetric import ec, ed25519

from clearbook.client import ApiError, Client
from tests.api.serving import serving
from tests.disputes.bundles import faults, saved, tampered, written


@pytest.fixture
def house(book, monkeypatch, tmp_path):
    clearbook = book("fined")
    monkeypatch.setenv("CLEARBOOK_SIGNING_KEY_FILE", str(tmp_path / "key.pem"))
    assert clearbook("key", "create").code == 0
    return clearbook


def published(clearbook, *words):
    return clearbook.file([clearbook("key", "publish", *words).out.encode()])


def checked(clearbook, document, *words):
    result = clearbook("verify", saved(clearbook, document), *words, "--format", "json")
    return result.code, json.loads(result.out)["signing"]


def test_a_signature_counts_only_with_a_key_that_the_reader_gives(house, monkeypatch):
    key, bundle = published(house), written(house, "evidence")
    (signed,) = house.json("head", "--signed")
    assert signed["head"] == bundle["head"] == house.json("head")[0]
    house("key", "create", stranger := house.folder / "other.pem")
    for document in (bundle, signed):
        assert checked(house, document, "--key", key) == (0, "trusted")
        assert checked(house, document) == (0, "unchecked")
        assert "No public key was given" in house("verify", saved(house, document)).out
        assert checked(house, document, "--key", published(house, stranger)) == (1, "unchecked")

    # As the manual describes it, with the library alone.
    message = f"clearbook-head\n{house('head').out.strip()}".encode()
    public = s.load_pem_public_key(key.read_bytes())
    public.verify(bytes.fromhex(signed["signature"]["value"]), message)

    monkeypatch.delenv("CLEARBOOK_SIGNING_KEY_FILE")
    assert checked(house, written(house, "evidence"), "--key", key) == (1, "unsigned")
    assert "No key file is named" in house("head", "--signed").err


def test_after_a_rotation_old_and_new_heads_verify_with_the_old_or_the_new_key(house):
    old_key, (old,) = published(house), house.json("head", "--signed")
    for _ in range(2):
        assert house("key", "rotate").code == 0
    new_key, (new,) = published(house), house.json("head", "--signed")
    assert new["signature"]["key"] != old["signature"]["key"]
    for signed in (old, new):
        for key in (old_key, new_key):
            assert checked(house, signed, "--key", key) == (0, "trusted")
    keys = {old["signature"]["key"]}
    assert [case[:2] for case in tampered(new) if not faults(case[2], keys=keys)] == []

    # A stranger cannot make its own key a successor.
    house("key", "create", stranger := house.folder / "other.pem")
    house("key", "rotate", stranger)
    stranger.replace(house.folder / "key.pem")
    (forged,) = house.json("head", "--signed")
    forged["signature"]["successions"][0]["old"] = old["signature"]["key"]
    assert faults(forged, keys=keys) == ["The successions in the signature do not lead to its key."]


def test_the_private_key_stays_in_its_file(house):
    path = house.folder / "key.pem"
    text = path.read_bytes()
    assert path.stat().st_mode & 0o777 == 0o600
    assert "is left as it is" in house("key", "create").err and path.read_bytes() == text
    house("backup", backup := house.folder / "backup.jsonl.gz")
    told = json.dumps([written(house, "evidence"), house("key", "publish").out])
    raw = s.load_pem_private_key(text, None).private_bytes_raw().hex().encode()
    for secret in (raw, text.splitlines()[1]):
        assert secret not in told.encode() + gzip.decompress(backup.read_bytes())


def pem(key, passphrase=None):
    locking = s.BestAvailableEncryption(passphrase) if passphrase else s.NoEncryption()
    return key.private_bytes(s.Encoding.PEM, s.PrivateFormat.PKCS8, locking)


def test_a_bad_key_is_refused_with_its_cause(house):
    path, public = house.folder / "key.pem", published(house).read_bytes()
    good, other = path.read_bytes(), ec.generate_private_key(ec.SECP256R1())
    (signed,) = house.json("head", "--signed")
    for content, cause in [
        (b"", "holds no private key"),
        (public, "holds no private key"),
        (good[:50], "holds no private key"),
        (pem(other), "not an Ed25519 key"),
        (pem(ed25519.Ed25519PrivateKey.generate(), b"secret"), "needs a passphrase"),
        (good + b"succession 00\n", "successions in"),
    ]:
        path.write_bytes(content)
        result = house("evidence", "ALPHA", "--out", house.folder / "none")
        assert result.code == 2 and cause in result.err
    path.write_bytes(good)
    path.chmod(0o644)
    assert "chmod 600" in house("head", "--signed").err
    path.unlink()
    assert "cannot be read" in house("key", "rotate").err

    form = s.Encoding.PEM, s.PublicFormat.SubjectPublicKeyInfo
    for content, cause in [
        (b"abc", "holds no public key"),
        (good, "must not leave the house"),
        (public[:50], "is damaged"),
        (other.public_key().public_bytes(*form), "not an Ed25519 key"),
    ]:
        result = house("verify", saved(house, signed), "--key", house.file([content]))
        assert result.code == 2 and cause in result.err


def test_a_member_fetches_all_of_it_from_the_server(house, home, tmp_path):
    (signed,) = house.json("head", "--signed")
    earlier, trust = house("head", "--known-at", "2020-03-10").out.strip(), signed["signature"]
    path, book = tmp_path / "key.pem", signed["head"]["book"]
    with serving(home, tmp_path, book=book, signing_key_file=path) as served:
        token = served.token("member", member="ALPHA")
        # A client of the first release refuses a head with any further field.
        assert served.http(token).get("/v1/head").json() == signed["head"]
        with Client(served.url, token, patience=0) as client:
            assert json.loads(client.signed_head()) == signed
            bundle = json.loads(client.evidence("ALPHA", head=earlier))
            assert not faults(bundle, head=earlier, keys={trust["key"]})
            proof = json.loads(client.consistency("ALPHA", earlier))
            assert not faults(proof, earlier=earlier, keys={trust["key"]})
            with pytest.raises(ApiError, match="403"):
                client.consistency("BRAVO", earlier)
            path.chmod(0o644)
            with pytest.raises(ApiError, match="503") as refused:
                client.signed_head()
            assert "key.pem" not in str(refused.value)


def test_evidence_replaces_earlier_evidence_and_no_other_file(house):
    key, out = house.folder / "key.pem", house.folder / "out.json"
    kept, head = key.read_bytes(), house("head").out.strip()
    for command in (["evidence", "ALPHA"], ["consistency", "ALPHA", "--earlier", head]):
        refused = house(*command, "--out", key)
        assert refused.code == 2 and "holds no evidence" in refused.err
        assert key.read_bytes() == kept
        for _ in range(2):
            assert house(*command, "--out", out).code == 0


def test_a_file_that_cannot_be_used_is_named_as_it_was_given(house):
    path = house.folder / "missing" / "file"
    for command in (["key", "create"], ["verify"], ["evidence", "ALPHA", "--out"]):
        result = house(*command, path)
        assert result.code == 2
        assert result.err == f"Error: The file {path} cannot be used: No such file or directory.\n"
