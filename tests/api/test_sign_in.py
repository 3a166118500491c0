"""One server with TLS, a rate limit and an identity provider, all on loopback."""

import ssl
from urllib.parse import parse_qs, urlsplit

import httpx2
import pytest
import trustme
from oidc_provider_mock import User, run_server_in_thread

from clearbook.client import ApiError, Client
from clearbook.errors import ClearbookError
from clearbook.web.auth import oidc
from clearbook.web.throttle import Throttle
from tests.api.serving import admission, serving

ROLES = '{"ops": "operator", "audit": "viewer", "alpha": "member:ALPHA"}'
PEOPLE = {
    "anna": {"email": "Anna@house.example", "groups": ["audit", "ops", "canteen"]},
    "ben": {"email": "ben@house.example", "groups": "audit"},
    "client": {"email": "desk@alpha.example", "groups": ["alpha"]},
    "cook": {"email": "cook@house.example", "groups": ["canteen"]},
    "both": {"email": "both@house.example", "groups": ["ops", "alpha"]},
    "unproven": {"email": "boss@house.example", "email_verified": False, "groups": ["ops"]},
    "nameless": {"groups": ["ops"]},
    "namesake": {"email": "anna@house.example", "groups": ["ops"]},
}
RATE = 10

# The provider uses parts of Authlib that are on their way out.
pytestmark = pytest.mark.filterwarnings("ignore:get_jwt_config:DeprecationWarning")


@pytest.fixture(scope="module")
def issuer():
    users = [User(sub=sub, claims=claims) for sub, claims in PEOPLE.items()]
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("AUTHLIB_INSECURE_TRANSPORT", "1")  # for the provider, which speaks HTTP
        with run_server_in_thread(require_nonce=True, user_claims=users) as provider:
            yield f"http://localhost:{provider.server_port}"


@pytest.fixture(scope="module")
def site(home, issuer, tmp_path_factory):
    folder, authority = tmp_path_factory.mktemp("tls"), trustme.CA()
    authority.cert_pem.write_to_path(folder / "ca.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(
        folder / "server.pem"
    )
    variables = {
        "CLEARBOOK_TLS_CERT_FILE": str(folder / "server.pem"),
        "CLEARBOOK_RATE_LIMIT": str(RATE),
        "CLEARBOOK_OIDC_ISSUER": issuer,
        "CLEARBOOK_OIDC_CLIENT_ID": "clearbook",
        "CLEARBOOK_OIDC_CLIENT_SECRET": "known-to-both",
        "CLEARBOOK_OIDC_ROLES": ROLES,
        "AUTHLIB_INSECURE_TRANSPORT": "",
    }
    with serving(home, folder, variables=variables) as served:
        served.trust = ssl.create_default_context(cafile=folder / "ca.pem")
        served.load(map(admission, ("ALPHA", "BRAVO")))
        yield served


def way_back(browser, subject, then="/journal", **form):
    """Where the provider sends the browser, once the person has signed in there."""
    there = browser.get("/sign-in/provider", params={"then": then}).headers["location"]
    assert parse_qs(urlsplit(there).query)["code_challenge_method"] == ["S256"]
    return browser.post(there, data={"sub": subject, **form}).headers["location"]


def sign_in(site, subject, **more):
    browser = site.http()
    return browser, browser.get(way_back(browser, subject, **more))


def test_groups_give_roles_and_the_cookie_is_secure(site):
    assert site.url.startswith("https://")
    assert "/sign-in/provider" in site.http().get("/").text
    seen = {}
    for subject in ("anna", "ben", "client"):
        browser, answer = sign_in(site, subject)
        assert (answer.status_code, answer.headers["location"]) == (303, "/journal")
        assert {"Secure", "HttpOnly"} < set(answer.headers.get_list("set-cookie")[0].split("; "))
        seen[subject] = (
            browser.get("/members/BRAVO").status_code,
            browser.post("/approvals/1/approve", headers={"Origin": site.url}).status_code,
            browser.get("/v1/me").status_code,
        )
    # Entry 1 is no proposal, which only an operator gets to hear. The API takes only tokens.
    assert seen == {"anna": (200, 404, 401), "ben": (200, 403, 401), "client": (403, 403, 401)}


@pytest.mark.parametrize(
    ("subject", "words"),
    [
        ("cook", "in no group"),
        ("both", "cannot be held together"),
        ("unproven", "has not verified"),
        ("nameless", "no usable email"),
    ],
)
def test_some_whom_the_provider_knows_are_not_let_in(site, subject, words):
    browser, answer = sign_in(site, subject)
    assert (answer.status_code, words in answer.text) == (401, True)
    assert browser.get("/").status_code == 401


def test_a_name_stays_with_its_account_until_it_is_revoked(site, issuer, clearbook, monkeypatch):
    sign_in(site, "anna")
    renamed = PEOPLE["anna"] | {"email": "someone.else@house.example"}
    assert site.http().put(f"{issuer}/users/anna", json=renamed).is_success
    browser, _ = sign_in(site, "anna")
    assert "anna@house.example" in browser.get("/").text
    assert "Another account" in sign_in(site, "namesake")[1].text

    monkeypatch.setenv("CLEARBOOK_BOOK", site.settings.book)
    assert clearbook("token", "revoke", "oidc:anna@house.example").code == 0
    assert browser.get("/").status_code == 401
    assert sign_in(site, "namesake")[1].status_code == 303


def test_the_providers_answer_counts_once_and_only_in_the_browser_that_asked(site):
    browser, other = site.http(), site.http()
    answer = way_back(browser, "ben", then="//elsewhere.example")
    cookies = dict(browser.cookies)
    way_back(other, "ben")
    assert "not begun in this browser" in other.get(answer).text
    assert browser.get(answer).headers["location"] == "/"
    other.cookies.update(cookies)
    assert "was not accepted" in other.get(answer).text
    assert sign_in(site, "ben", action="deny")[1].status_code == 401

    other.cookies.update(browser.cookies)
    assert other.get("/").status_code == 200
    browser.post("/sign-out", headers={"Origin": site.url})
    assert other.get("/").status_code == 401


def test_an_id_token_for_another_attempt_is_refused(site):
    browser = site.http()
    answer = way_back(browser, "ben")
    (cookie,) = browser.cookies.jar
    state, _, *rest = cookie.value.strip('"').split(":")
    cookie.value = ":".join([state, "another-nonce", *rest])
    assert "was not accepted" in browser.get(answer).text


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("ISSUER", "http://login.example", "must be an https address"),
        ("ROLES", "ops=operator", "must be JSON"),
        ("ROLES", '{"ops": "publisher"}', "not publisher"),
        ("CLIENT_ID", "", "CLEARBOOK_OIDC_CLIENT_ID: Field required"),
    ],
)
def test_a_wrong_configuration_is_named(monkeypatch, name, value, words):
    assert oidc.from_environment() is None
    whole = {"ISSUER": "https://login.example", "CLIENT_ID": "c", "CLIENT_SECRET": "s"}
    for each, setting in (whole | {"ROLES": ROLES, name: value}).items():
        monkeypatch.setenv(f"CLEARBOOK_OIDC_{each}", setting)
    with pytest.raises(ClearbookError, match=words):
        oidc.from_environment()


def test_the_server_speaks_only_tls_and_refuses_a_file_that_is_no_certificate(site, clearbook):
    with pytest.raises(httpx2.TransportError):
        site.http().get(site.url.replace("https:", "http:") + "/healthz")
    result = clearbook("serve", "--port", 0, "--tls-cert", site.log)
    assert (result.code, "not a certificate" in result.err) == (2, True)


def test_a_caller_that_asks_too_often_waits_and_holds_up_no_other(site, monkeypatch):
    token, other = site.token(), site.http(site.token())
    monkeypatch.setenv("SSL_CERT_FILE", str(site.log.with_name("ca.pem")))
    with Client(site.url, token, patience=0) as hasty, Client(site.url, token) as patient:

        def until_refused():
            with pytest.raises(ApiError) as refused:
                for _ in range(200 * RATE):
                    hasty.me()
            return refused.value

        refusal = until_refused()
        assert (refusal.problem.status, refusal.retry_after) == (429, 1)
        assert other.get("/v1/me").status_code == 200
        until_refused()
        assert patient.submit(admission("CHARLIE")).status == "accepted"


def test_a_quiet_caller_may_send_five_seconds_worth_at_once():
    now = [100.0]
    throttle = Throttle(8, lambda: now[0])
    assert [throttle.wait("a") for _ in range(42)] == [0] * 40 + [0.125] * 2
    now[0] += 1
    assert [throttle.wait("a") for _ in range(9)] == [0] * 8 + [0.125]
    assert not any(Throttle(0).wait("a") for _ in range(100))
