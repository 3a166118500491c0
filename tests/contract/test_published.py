import filecmp
import json
import re
import subprocess
import sys
from pathlib import Path

import pytest
from jsonschema import Draft7Validator, Draft202012Validator

from clearbook.engine.decider import Decider
from clearbook.published import documents
from clearbook.storage.logs.interface import Record
from tests.support import checkers
from tests.support.scenarios import SCENARIOS
from tests.support.story import NOW

ROOT = Path(__file__).parents[2]
PUBLISHED = ROOT / "schemas" / "published"


@pytest.fixture(scope="module")
def published():
    return {name: json.loads(text) for name, text in documents().items()}


def test_the_published_schemas_are_current(tmp_path):
    """In a process of its own, as `make schemas` writes them."""
    subprocess.run([sys.executable, "-m", "clearbook.published", tmp_path], check=True)
    names = {path.name for folder in (PUBLISHED, tmp_path) for path in folder.iterdir()}
    _, different, lacking = filecmp.cmpfiles(PUBLISHED, tmp_path, names, shallow=False)
    assert different + lacking == [], "run `make schemas`"


@pytest.mark.parametrize("scenario", SCENARIOS, ids=lambda path: path.name)
def test_messages_fit_the_published_schemas(scenario, published):
    events = [*(scenario / "events.jsonl").read_bytes().splitlines()[:70], b"nonsense"]
    records = Decider("test").decide([Record(n, raw, NOW) for n, raw in enumerate(events)]).records
    messages = {
        "event": events[:-1],
        "alert": records["alerts"],
        "outcome": records["outcomes"],
        "journal-record": records["journal"][-12:],
    }
    for name, values in messages.items():
        in_asyncapi = published["asyncapi.json"] | {"$ref": f"#/components/schemas/{name}"}
        for validator in (
            Draft202012Validator(published[f"{name}.schema.json"]),
            Draft7Validator(in_asyncapi),
        ):
            errors = (error for v in values for error in validator.iter_errors(json.loads(v)))
            assert [error.message for error in errors] == []
            assert not validator.is_valid({"specversion": "1.0"})
            assert not validator.is_valid([json.loads(records["journal"][0])[0], {}])


def test_the_official_parser_accepts_the_asyncapi_document(published, tmp_path):
    for name, document in published.items():
        (tmp_path / name).write_text(json.dumps(document))
    parsed = checkers.parse_asyncapi(tmp_path / "asyncapi.json")
    assert parsed["errors"] == []
    cloud_event = {"contentType": "application/cloudevents+json", "hasPayload": True}
    assert parsed["messages"] == {
        **dict.fromkeys(("event", "outcome", "alert"), cloud_event),
        "journal-record": cloud_event | {"contentType": "application/json"},
    }


def test_the_table_of_clauses_names_only_modules_that_exist():
    modules = re.findall(r"`([\w/]+\.py)`", (ROOT / "docs" / "clauses.md").read_text())
    rulebook = ROOT / "rulebook" / "clearbook_rulebook"
    assert modules and [name for name in modules if not (rulebook / name).exists()] == []
