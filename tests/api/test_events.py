import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from clearbook_schemas.events.reading import MAX_EVENT_BYTES
from clearbook_schemas.views.http import MAX_BATCH_BYTES
from tests.api.serving import admission, event, post, trade

JSON = {"Content-Type": "application/json"}


def last_entry(http):
    return http.get("/v1/journal", params={"limit": 1}).json()["items"][0]["seq"]


def test_a_query_sees_an_event_once_its_outcome_is_back(operator):
    outcome = operator.post("/v1/events", content=admission("A/B ü"), headers=JSON).json()
    assert outcome["status"] == "accepted"
    assert operator.get("/v1/members/A%2FB%20ü/state").json()["entry"] == outcome["entry"]
    again = operator.post("/v1/events", content=admission("A/B ü"), headers=JSON).json()
    assert (again["status"], again["entry"]) == ("duplicate", outcome["entry"])


@pytest.mark.parametrize(
    ("path", "form"), [("/v1/events", b"%b"), ("/v1/events/batch", b" [\n%b ]\n")]
)
def test_an_event_reaches_the_journal_byte_for_byte(operator, path, form):
    data = {"member": "CHARLIE", "purpose": "cls", "currency": "USD", "amount": 0}
    data |= {"settlement_date": "2020-03-09", "reference": "], ["}
    raw = event(path, "payment.received", data).replace(b": 0", b":\n 999999999999999.99")
    assert operator.post(path, content=form % raw, headers=JSON).status_code == 200
    (line,) = operator.get("/v1/journal", params={"id": path}).json()["items"]
    entry = operator.get(f"/v1/journal/{line['seq']}").json()
    assert entry["event"].encode() == raw
    assert "999999999999999.99" in [fact.get("amount") for fact in entry["facts"]]


def test_bad_events_do_not_stop_good_ones(operator):
    good = trade("mixed", "ALPHA", "BRAVO")
    events = [good, b"{", trade("lost", "ALPHA", "NOBODY"), b"\xff", good]
    outcomes = post(operator, "/v1/events/batch", events).json()
    assert [(row["status"], *(r["code"] for r in row["reasons"])) for row in outcomes] == [
        ("accepted",),
        ("invalid", "malformed_json"),
        ("rejected", "unknown_account"),
        ("invalid", "encoding"),
        ("duplicate",),
    ]


def test_the_console_shows_whatever_the_journal_took(served):
    odd = b'{"big": 1e999999999, "half": "\\ud800", ' + event("odd", "clock.ticked")[1:]
    console = served.signed_in(served.token())
    taken, refused = (
        console.get(f"/journal/{row['entry']}").text for row in served.load([odd, b"\xff\x00<b>"])
    )
    assert "<dd>1E+999999999</dd>" in taken
    assert "The event is not UTF-8" in refused


def test_one_invalid_event_is_a_problem_that_names_the_field(operator):
    answer = operator.post("/v1/events", content=event("x", "day.closed", {}), headers=JSON)
    assert answer.status_code == answer.json()["status"] == 422
    assert [reason["field"] for reason in answer.json()["reasons"]] == ["data.date"]


@pytest.mark.parametrize(
    ("body", "media_type", "status", "cause"),
    [
        (b"[]", "text/plain", 415, "this request has text/plain"),
        (b"{}", "application/json", 400, "JSON array"),
        (b"[{},]", "application/json", 400, "not valid JSON"),
        (b"[{} {}]", "application/json", 400, "character 4"),
        (b"[{}] []", "application/json", 400, "character 4"),
        (b"[" * 100_000, "application/json", 400, "nested"),
        (b"{}\n" * 1001, "application/jsonl", 413, "1,000 events"),
        (b"{}\n" + b"1" * (MAX_EVENT_BYTES + 1), "application/jsonl", 413, "Event 2"),
        (b" " * (MAX_BATCH_BYTES + 1), "application/jsonl", 413, "8,000,000 bytes"),
        ([b" " * 100_000] * 81, "application/jsonl", 413, "8,000,000 bytes"),
    ],
    ids=range(10),
)
def test_a_bad_batch_is_refused_whole(operator, body, media_type, status, cause):
    before = last_entry(operator)
    answer = operator.post("/v1/events/batch", content=body, headers={"Content-Type": media_type})
    assert (answer.status_code, last_entry(operator)) == (status, before)
    assert cause in answer.json()["detail"]


@pytest.mark.parametrize(
    ("second", "status", "cause"),
    [
        (event("b", "clock.ticked", source="bank"), 403, "source, venue, but it has 'bank'"),
        (event("b", "book.went_live"), 403, "reversed), but it has 'book.went_live'"),
        (event("b", ["clock.ticked"]), 403, "types (clock.ticked"),
        (event("b", "payment.reversed", {"id": "p", "source": "bank"}), 403, "another source"),
        (b'{"source": "bank", ' + event("b", "clock.ticked")[1:], 400, "twice"),
        (b"[]", 400, "not a JSON object"),
    ],
    ids=range(6),
)
def test_a_publisher_is_held_to_its_source_and_types(served, operator, second, status, cause):
    token = served.token("publisher", source="venue", types=("clock.ticked", "payment.reversed"))
    before = last_entry(operator)
    answer = post(served.http(token), "/v1/events/batch", [event("a", "clock.ticked"), second])
    assert (answer.status_code, last_entry(operator)) == (status, before)
    assert "event 2" in answer.json()["detail"]
    assert cause in answer.json()["detail"]


def test_a_publisher_learns_the_outcomes_of_its_own_events_alone(served):
    served.load([event("shared", "clock.ticked", source="bank")])
    venue = served.http(served.token("publisher", source="venue", types=("trade.submitted",)))

    def outcome(source):
        return venue.get("/v1/outcome", params={"source": source, "id": "shared"})

    assert [outcome(source).status_code for source in ("bank", "venue")] == [403, 404]
    events = [trade("shared", "ALPHA", "NOBODY"), trade("shared", "ALPHA", "BRAVO")]
    assert post(venue, "/v1/events/batch", events).json()[1]["status"] == "invalid"
    assert outcome("venue").json()["status"] == "rejected"


def test_callers_at_once_each_get_their_own_outcomes(operator):
    def send(caller):
        events = [event(f"tick-{caller}-{n}", "clock.ticked") for n in range(3)]
        return post(operator, "/v1/events/batch", events).json()

    with ThreadPoolExecutor(20) as threads:
        answers = list(threads.map(send, range(40)))
    assert [[(row["id"], row["status"]) for row in answer] for answer in answers] == [
        [(f"tick-{caller}-{n}", "accepted") for n in range(3)] for caller in range(40)
    ]


def test_the_command_line_works_on_a_book_that_is_being_served(served, operator, beside):
    assert served.load([admission("BY-HTTP")])[0]["status"] == "accepted"
    assert beside.load([admission("BY-FILE"), admission("BY-HTTP")])[1]["status"] == "duplicate"
    # The server's engine has to take up what the command wrote.
    assert served.load([trade("both", "BY-HTTP", "BY-FILE")])[0]["status"] == "accepted"
    assert beside("rebuild").code == 0
    (state,) = beside.json("state", "BY-FILE")
    assert [row["transaction"] for row in state["positions"]] == ["both/b"]
    assert operator.get("/v1/members/BY-FILE/state").json() == state | {"more_positions": None}
    assert json.loads(beside("verify", "--format", "json").out)["ok"]
