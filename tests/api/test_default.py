"""What the house and a member see of a default."""

from pathlib import Path

import pytest

from tests.api.serving import serving

EXAMPLE = Path(__file__).parents[2] / "examples" / "default.jsonl"
AFTER_THE_AUCTION = {"at": "2023-03-07T16:00:00+01:00"}


@pytest.fixture(scope="module")
def defaulted(home, tmp_path_factory):
    with serving(home, tmp_path_factory.mktemp("api")) as served:
        served.load(EXAMPLE.read_bytes().splitlines())
        yield served


def test_the_house_sees_what_is_unmatched(defaulted):
    token = defaulted.token()
    http, console = defaulted.http(token), defaulted.signed_in(token)
    (position,) = http.get("/v1/unmatched", params=AFTER_THE_AUCTION).json()["items"]
    assert (position["id"], position["notional"]) == ("T1/a", "40000000.00")
    assert "40,000,000.00" in console.get("/", params=AFTER_THE_AUCTION).text
    assert "Unmatched" not in console.get("/").text
    assert http.get("/v1/members/ALPHA/close-outs").json()["items"][-1]["net"] == {
        "EUR": "-200000.00"
    }


def test_a_member_gets_its_notice_and_learns_nothing_of_the_others(defaulted):
    token = defaulted.token("member", member="DELTA")
    http, console = defaulted.http(token), defaulted.signed_in(token)
    assert "Unmatched" not in console.get("/", params=AFTER_THE_AUCTION).text
    seen = [
        http.get("/v1/alerts"),
        http.get("/v1/lineage", params={"transaction": "T1/3"}),
        http.get("/v1/members/DELTA/explanation", params={"figure": "positions/T1%2F3/notional"}),
        *(
            http.get(f"/v1/journal/{line['seq']}")
            for line in http.get("/v1/journal").json()["items"]
        ),
    ]
    assert {answer.status_code for answer in seen} == {200}
    text = "".join(answer.text for answer in seen)
    assert "T1/3 is booked in DELTA-OWN-1" in text
    assert [name for name in ("ALPHA", "BRAVO", "CHARLIE") if name in text] == []
    for page in ("/alerts", "/members/DELTA"):
        assert console.get(page).status_code == 200
