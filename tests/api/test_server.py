"""The server's life: starting, losing its database, stopping, and on Kafka."""

import os

import pytest

from clearbook.client import Client
from tests.api.serving import admission, event, post, serving, trade
from tests.support.command import eventually
from tests.support.services import get, metric


def test_a_port_in_use_is_named(served, clearbook):
    port = served.url.rpartition(":")[2]
    result = clearbook("serve", "--port", port)
    assert result.code == 2
    assert f"Cannot listen on 127.0.0.1 port {port}" in result.err


def test_its_metrics_count_requests_by_route_and_tell_nothing_of_the_book(served, operator):
    port, route = served.url.rpartition(":")[2], "/v1/members/{member:path}/state"

    def counted(status):
        return metric(port, "clearbook_http_requests_total", route=route, status=status) or 0

    before = counted("200"), counted("401")
    for http in (operator, operator, served.http()):
        http.get("/v1/members/ALPHA/state")
    operator.get("/no/such/page/of/ALPHA")
    assert (counted("200"), counted("401")) == (before[0] + 2, before[1] + 1)
    status, text = get(port, "/metrics")
    assert status == 200 and "ALPHA" not in text and "alerts" not in text.replace("/alerts", "")


def test_it_recovers_from_lost_connections(served, operator):
    served.load([event("before the loss", "clock.ticked")])
    assert served.sql(
        "SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity "
        "WHERE application_name = 'clearbook' AND pid <> pg_backend_pid()"
    )
    first = post(operator, "/v1/events/batch", [admission("AFTER")])
    assert (first.status_code, first.headers["retry-after"]) == (503, "1")
    with Client(served.url, served.token()) as client:
        assert client.submit(admission("AFTER")).status == "accepted"
        assert client.state("AFTER").positions == []


def test_a_fault_of_the_book_is_told_to_the_log_and_not_to_the_caller(served, operator):
    served.sql("UPDATE progress SET next_offset = next_offset + 1000000")
    try:
        answer = operator.get("/v1/members")
        eventually(lambda: served.http().get("/readyz").status_code == 503)
    finally:
        served.sql("UPDATE progress SET next_offset = next_offset - 1000000")
    assert answer.status_code == 503
    assert "ahead of the journal" in served.log.read_text()
    assert "ahead of the journal" not in answer.text


@pytest.mark.long
def test_a_subscriber_misses_nothing_across_a_restart(home, tmp_path):
    with serving(home, tmp_path) as first:
        first.load([admission("ALPHA"), admission("BRAVO"), trade("one", "ALPHA", "BRAVO", 900)])
        client = Client(first.url, first.token())
        stream = client.subscribe()
        seen = [next(stream)]
        assert first.stop() == 0
    assert "timeout" not in first.log.read_text()
    port = first.url.rpartition(":")[2]
    with client, serving(home, tmp_path, first.settings.book, port) as second:
        second.load([trade("two", "ALPHA", "BRAVO", 900, "2020-03-23")])
        listed = list(client.alerts())
        seen += [next(stream) for _ in listed[1:]]
        stream.close()
    assert seen == listed
    assert len({alert.settlement_date for alert in seen}) == 2


def test_on_kafka_it_waits_for_the_services(on_kafka, kafka, home, tmp_path):
    book = os.environ["CLEARBOOK_BOOK"]
    with serving(home, tmp_path, book, kafka=kafka, timeout_seconds=3) as served:
        token = served.token()
        unanswered = post(served.http(token), "/v1/events/batch", [admission("ALPHA")])
        assert unanswered.status_code == 503
        services = on_kafka.start("run", "all")
        eventually(lambda: "engine active" in services.log.read_text(), 90)
        with Client(served.url, token, patience=90) as client:
            events = [admission("ALPHA"), admission("BRAVO"), trade("T1", "ALPHA", "BRAVO")]
            assert client.submit_batch(events)[-1].status in ("accepted", "duplicate")
            assert [row.transaction for row in client.positions("ALPHA")] == ["T1/a"]
