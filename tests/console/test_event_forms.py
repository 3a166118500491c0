"""Events typed field by field, without a book."""

import json
from pathlib import Path

import pytest

from clearbook.event_forms import shapes, topics
from clearbook.event_forms.drafts import Draft
from clearbook_schemas import strict_json
from clearbook_schemas.events.reading import read_event
from tests.support.story import when

NOW = when("2020-03-13 08:20")
PAYMENT = {
    "member": "ALPHA",
    "purpose": "cls",
    "currency": "USD",
    "settlement_date": "13.03.2020",
    "amount": "1",
}


def typed(event_type, fields, by_key=True):
    draft = Draft("test", "e1", event_type)
    for name, text in fields.items():
        draft.data.fill(name, text, by_key=by_key)
    return draft


def fields_of(value, path=""):
    if path == "product":
        yield path, json.dumps(value, default=str)
    elif isinstance(value, dict | list):
        for step, part in value.items() if isinstance(value, dict) else enumerate(value):
            yield from fields_of(part, f"{path}.{step}".lstrip("."))
    else:
        yield path, str(value)


def test_every_event_of_the_examples_can_be_typed_and_survives_a_page():
    seen = set()
    for path in Path(__file__).parents[2].glob("examples/*.jsonl"):
        for line in path.read_bytes().splitlines():
            event = read_event(line).event
            if event.type not in shapes.TYPES or event.type == "compression.proposed":
                continue
            first = typed(event.type, dict(fields_of(strict_json.loads(line.decode())["data"])))
            posted = {name[1:]: each.text for name, each in first.data.leaves("")}
            second = typed(event.type, posted, by_key=False)
            assert first.event(NOW) == second.event(NOW) is not None, first.faults
            assert read_event(second.event(NOW)).event.data == event.data
            seen.add(event.type)
    assert len(seen) > 25


def test_every_type_is_listed_once():
    listed = [name for types in topics.all_types().values() for name in types]
    assert sorted(listed) == sorted(shapes.TYPES)


@pytest.mark.parametrize(
    ("text", "sent"),
    [
        ("999999999999999.99", "999999999999999.99"),
        (" 190,000,000.10 ", "190000000.10"),
        ("1,000,000", "1000000"),
        *((text, None) for text in ("1,234", "1.234,50", "12,34.00", "1e6", "0.001", "-5", "NaN")),
    ],
)
def test_an_amount_is_exact_or_its_field_is_named(text, sent):
    draft = typed("payment.received", PAYMENT | {"amount": text})
    event, amount = draft.event(NOW), draft.data.part("amount")
    assert (event and json.loads(event)["data"]["amount"]) == sent
    assert amount.text == text and amount.fault.startswith("amount ") == (sent is None)


@pytest.mark.parametrize(
    ("rows", "place", "complaint"),
    [
        ([("T1", "1"), ("T1", "2")], "npv.1.key", "names T1 twice"),
        ([("T1", "1"), ("", ""), ("T.2", "")], "npv.1.value", "npv.T.2 is missing"),
        ([("", "1")], "npv.0.key", "no name"),
        ([("T1", "1"), ("T.2", "x")], "npv.1.value", "npv.T.2 is wrong"),
    ],
)
def test_no_row_of_a_table_is_dropped_silently(rows, place, complaint):
    fields = {"date": "2020-03-13"}
    for number, (key, value) in enumerate(rows):
        fields |= {f"npv.{number}.key": key, f"npv.{number}.value": value}
    draft = typed("prices.published", fields, by_key=False)
    assert draft.event(NOW) is None
    assert complaint in dict(draft.data.leaves("data"))[f"data.{place}"].fault


def test_a_payment_that_is_reported_late_says_so():
    draft = typed("payment.received", PAYMENT)
    draft.time.text = "2020-03-13 07:55"
    event = read_event(draft.event(NOW)).event
    assert (event.time, event.recorded_time) == (when("2020-03-13 07:55"), NOW)


def test_all_faults_are_named_at_once():
    fields = {"late_member": "ALPHA", "currency": "USD", "days": "x", "rates.EUR/USD.spot": ""}
    draft = typed("swap_lines.exercised", fields | {"against_euro": "perhaps"})
    draft.time.text = "soon"
    assert draft.event(NOW) is None
    named = [fault.split()[0] for fault in draft.faults]
    assert named == ["time", "trade", "days", "rates.EUR/USD.spot", "against_euro"]
