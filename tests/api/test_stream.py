from itertools import islice

import httpx2

from tests.api.serving import admission, trade


def test_a_stream_resumes_after_the_last_id(demo):
    http = demo.http(demo.token())
    listed = http.get("/v1/alerts").json()["items"]
    with http.sse("/v1/alerts/stream") as stream:
        first = list(islice(stream, 3))
    with http.sse("/v1/alerts/stream", headers={"Last-Event-ID": first[-1].id}) as stream:
        rest = list(islice(stream, len(listed) - 3))
    assert [sent.json() for sent in first + rest] == listed


def test_a_member_gets_its_own_new_alerts_until_its_token_is_revoked(served):
    served.load([admission("WATCHER"), admission("OTHER")])
    http = served.http(served.token("member", name="watcher", member="WATCHER"))
    with http.stream("GET", "/v1/alerts/stream") as answer:
        stream = iter(httpx2.EventSource(answer))
        served.load(
            [trade("unseen", "OTHER", "BRAVO", 900), trade("seen", "WATCHER", "BRAVO", 900)]
        )
        seen = [next(stream).json()]
        served.revoke("watcher")
        served.load([trade("after", "WATCHER", "BRAVO", 900, "2020-03-23")])
        seen += [sent.json() for sent in stream]
    assert {(row["member"], row["settlement_date"]) for row in seen} == {("WATCHER", "2020-03-20")}
