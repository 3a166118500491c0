from pathlib import Path

import pytest

from tests.support import scenarios

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.mark.parametrize("scenario", scenarios.SCENARIOS, ids=lambda path: path.name)
def test_a_scenario_through_the_command_line(clearbook, scenario):
    events = scenario / "events.jsonl"
    scenarios.assert_outcomes(scenario, clearbook.json("load", events))
    (verified,) = clearbook.json("verify")
    assert {line["status"] for line in clearbook.json("load", events)} == {"duplicate"}
    assert clearbook.json("verify") == [verified]
    scenarios.assert_alerts(scenario, clearbook.json("alerts"))
    scenarios.assert_states(scenario, clearbook)


@pytest.mark.parametrize("example", sorted(EXAMPLES.glob("*.jsonl")), ids=lambda path: path.name)
def test_an_example_loads_into_an_empty_book(clearbook, example):
    assert {line["status"] for line in clearbook.json("load", example)} <= {"accepted", "pending"}
    assert clearbook.json("journal", "--status", "rejected") == []
    assert clearbook("verify").code == 0
