import shlex

import pytest


def test_a_token_is_shown_once_stored_hashed_and_revoked(served, beside):
    token = beside("token", "create", "gate", "--role", "member", "--member", "ALPHA").out.strip()
    http = served.http(token)
    assert http.get("/v1/me").json()["member"] == "ALPHA"
    stored = str(served.sql("SELECT t::text, encode(hash, 'escape') FROM tokens t"))
    assert "gate" in stored
    assert token[4:] not in stored + beside("token", "list").out + served.log.read_text()
    assert beside("token", "revoke", "gate").code == 0
    assert http.get("/v1/me").status_code == 401
    assert [bool(t["revoked"]) for t in beside.json("token", "list") if t["name"] == "gate"] == [
        True
    ]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("create x --role member", "needs --member"),
        ("create x --role operator --member ALPHA", "no other role"),
        ("create x --role member --member ZULU", "No member ZULU"),
        ("create x --role publisher --source bank", "at least one --type"),
        ("create x --role publisher --source b --type payment.recieved", "mean payment.received"),
        (
            "create x --role publisher --source clearbook/scheduler --type clock.ticked",
            "book's own",
        ),
        ("create 'a b' --role operator", "letters, digits"),
        ("create local --role operator", "is taken"),
        ("revoke x", "no token x"),
        ("link x", "token x is in force"),
    ],
)
def test_a_mistake_is_named(beside, words, cause):
    result = beside("token", *shlex.split(words))
    assert result.code == 2
    assert cause in result.err


def sign_in(served, code, then="/", **headers):
    http = served.http()
    headers = headers or {"Origin": served.url}
    return http, http.post("/sign-in", data={"token": code, "then": then}, headers=headers)


def test_a_link_works_once_and_not_late(served, beside):
    first, second = (beside("token", "link").out.strip().partition("#")[2] for _ in range(2))
    http, answer = sign_in(served, first)
    assert {"HttpOnly", "SameSite=lax"} <= set(answer.headers["set-cookie"].split("; "))
    assert http.get("/").status_code == 200
    assert sign_in(served, first)[1].status_code == 401
    served.sql("UPDATE sessions SET ends = now()")
    assert (sign_in(served, second)[1].status_code, http.get("/").status_code) == (401, 401)
    assert first not in served.log.read_text()


def test_a_session_ends_with_its_token_or_on_signing_out(served):
    token = served.token(name="two-desks")
    leaving, staying = served.signed_in(token), served.signed_in(token)
    copied = dict(leaving.cookies)
    leaving.post("/sign-out", headers={"Origin": served.url})
    leaving.cookies = copied
    assert (leaving.get("/").status_code, staying.get("/").status_code) == (401, 200)
    served.revoke("two-desks")
    assert staying.get("/").status_code == 401


@pytest.mark.parametrize(
    "headers",
    [
        {"Sec-Fetch-Site": "same-site"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1"},
        {"X": ""},
    ],
)
def test_a_form_from_elsewhere_is_refused(served, headers):
    token = served.token()
    assert sign_in(served, token, **headers)[1].status_code == 403
    http = served.signed_in(token)
    assert http.post("/sign-out", headers=headers).status_code == 403
    assert http.get("/").status_code == 200


def test_signing_in_leads_only_to_the_consoles_own_pages(served):
    token = served.token()
    wanted = ["/alerts?open=true", "//localhost", "/\\localhost", "http://localhost", "/\r\nA: b"]
    reached = [sign_in(served, token, then)[1].headers["location"] for then in wanted]
    assert reached == ["/alerts?open=true", "/", "/", "/", "/"]
