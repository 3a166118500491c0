import pytest

from tests.api.serving import DISPUTE, PENALTY, admission, post, trade


@pytest.fixture(scope="module")
def http(demo):
    return demo.http(demo.token())


def pages(http, path, **parameters):
    while True:
        page = http.get(path, params=parameters).json()
        yield page["items"]
        if not page["next"]:
            return
        parameters["cursor"] = page["next"]


@pytest.mark.parametrize(
    "path",
    ["/v1/members", "/v1/members/ALPHA/positions", "/v1/alerts", "/v1/journal", "/v1/headroom"],
)
def test_pages_add_up_to_the_whole_list(http, path):
    (whole,) = pages(http, path, limit=1000, at=DISPUTE)
    small = list(pages(http, path, limit=max(len(whole) // 5, 1), at=DISPUTE))
    assert len(small) > 1
    assert [row for page in small for row in page] == whole


def test_later_pages_show_the_moment_of_the_first(served, operator):
    served.load([admission("PAGED"), *(trade(f"P{n}", "PAGED", "BRAVO") for n in (1, 3, 5))])
    state = operator.get("/v1/members/PAGED/state", params={"limit": 1}).json()
    # At the very same time, so that only the cursor's entry can keep it out.
    served.load([trade("P4", "PAGED", "BRAVO")])
    (rest,) = pages(operator, "/v1/members/PAGED/positions", cursor=state["more_positions"])
    assert [row["trade"] for row in state["positions"] + rest] == ["P1", "P3", "P5"]


def test_an_entrys_facts_are_paged(http):
    seq = http.get("/v1/journal", params={"kind": "day.closed"}).json()["items"][0]["seq"]
    whole = http.get(f"/v1/journal/{seq}").json()
    first = http.get(f"/v1/journal/{seq}", params={"limit": 3}).json()
    rest = http.get(f"/v1/journal/{seq}", params={"cursor": first["more_facts"]}).json()
    assert (len(first["facts"]), rest["more_facts"]) == (3, None)
    assert first["facts"] + rest["facts"] == whole["facts"]


@pytest.mark.parametrize(
    ("path", "status", "cause"),
    [
        ("/v1/members/ALPHA/state?knownat=2020-03-18T07:10:00Z", 422, "did you mean known_at"),
        ("/v1/members/ALPHA/state?at=2020-03-18T08:10:00", 422, "at is wrong: must be a time with"),
        ("/v1/members/ZULU/state", 404, "No member ZULU"),
        ("/v1/members/A%00/state", 422, "U+0000"),
        ("/v1/members/ALPHA/explanation?figure=penalty", 422, "did you mean penalties"),
        ("/v1/members/ALPHA/explanation", 422, "figure is missing"),
        ("/v1/alerts?limit=1001", 422, "limit is wrong"),
        ("/v1/alerts?cursor=e30", 422, "an earlier page"),
        ("/v1/alerts/stream?after=alert-0", 404, "no alert alert-0"),
        ("/v1/journal/99999", 404, "no entry 99999"),
        ("/v1/nothing", 404, "Not Found"),
    ],
)
def test_a_problem_names_its_cause(http, path, status, cause):
    answer = http.get(path)
    assert answer.status_code == answer.json()["status"] == status
    assert cause in answer.json()["detail"]


@pytest.mark.parametrize("time", ["1970-01-01T00:00:00+14:00", "2150-12-31T23:59:59-12:00"])
def test_the_first_and_the_last_time_can_be_asked_for(demo, http, time):
    console = demo.signed_in(demo.token())
    for times in ({"at": time}, {"known_at": time}):
        assert http.get("/v1/members/ALPHA/state", params=times).status_code == 200
        for view in ("state", "compare"):
            assert console.get("/members/ALPHA", params=times | {"view": view}).status_code == 200


def test_a_pending_transfer_ends_with_an_outcome_and_a_lineage(http):
    (asked,) = http.get("/v1/journal?kind=transfer.requested&status=pending").json()["items"]
    outcome = http.get("/v1/outcome", params={"source": "demo", "id": asked["id"]}).json()
    assert (outcome["status"], outcome["entry"] > asked["seq"]) == ("accepted", True)
    descendants = http.get("/v1/lineage?transaction=S1/a").json()["descendants"]
    assert [row["notional"] for row in descendants if row["member"] == "CHARLIE"] == ["15000000.00"]


def test_the_dispute(http):
    def get(what, **parameters):
        return http.get(f"/v1/members/ALPHA/{what}", params={"at": DISPUTE, **parameters}).json()

    (fine,) = get("state", known_at=DISPUTE)["penalties"]
    assert get("state")["penalties"] == []
    assert get("explanation", figure=PENALTY, known_at=DISPUTE)["amount"] == fine["amount"]
    difference = get("diff", from_known_at=DISPUTE)
    (change,) = [row for row in difference["changes"] if row["address"] == PENALTY]
    assert (change["before"], change["after"]) == (fine["amount"], "0.00")

    (late,) = [row["entry"] for row in difference["sources"] if row["kind"] == "payment.received"]
    head = http.get("/v1/head").json()
    trial = post(http, "/v1/what-if", [], without=late, until="2020-03-18T09:00:00+01:00").json()
    would_be = {c["address"]: c["after"] for row in trial["members"] for c in row["changes"]}
    assert would_be[PENALTY] == fine["amount"]
    assert http.get("/v1/head").json() == head


def test_a_complaint_that_is_a_sentence_gets_no_second_full_stop(demo):
    page = demo.signed_in(demo.token()).get("/members/ALPHA", params={"at": "noon"})
    assert page.status_code == 422 and "such as 2020-03-18.<" in page.text
