"""The generated reference is whole and current."""

import ast
import re
import subprocess
import sys
from typing import get_args

import pytest

from clearbook.importers.fpml.errors import Code
from clearbook_rulebook.products.rates.criteria.candidate import PARAGRAPHS
from clearbook_schemas.events import DayClosed
from tests.manual.pages import ROOT
from tools import reference
from tools.reference import commands, markdown, reason_codes

# Each takes the code as its first argument that is a constant string.
MAKES_A_REASON = re.compile(r"Reason|_?reason|_?fails|_refusal|_rejected|fault")
# These are put together when the rules run.
COMPOSED = {"approval_refused", "approval_withdrawn", "futures_price_missing", "overnight_missing"}


def test_the_reference_is_current():
    stored = {path.name: path.read_text() for path in (ROOT / "docs/reference").iterdir()}
    assert stored == reference.pages(), "run `make schemas`"


def test_a_field_without_a_description_is_noticed(monkeypatch):
    monkeypatch.setattr(DayClosed.model_fields["date"], "description", None)
    with pytest.raises(ValueError, match=r"DayClosed\.date needs a description"):
        list(reference.events.page())


@pytest.mark.parametrize("text", ["", "(4)", "Unadjusted.", "with no capital.", "With no stop"])
def test_a_scrap_is_no_description(text):
    with pytest.raises(ValueError, match="whole sentences"):
        markdown.described("x", text)


def test_the_list_of_commands_cuts_no_summary_short():
    # What a terminal of 80 columns leaves beside the longest name.
    summaries = [command.get_short_help_str(58) for _, command in commands.every()]
    assert [summary for summary in summaries if summary.endswith("...")] == []


def test_help_loads_no_slow_library():
    command = [sys.executable, "-X", "importtime", "-m", "clearbook", "--help"]
    imported = subprocess.run(command, capture_output=True, text=True, check=True).stderr.split()
    assert "typer" in imported
    assert {"pydantic", "asyncpg", "fastapi", "QuantLib"} & set(imported) == set()


def _strings(nodes):
    return [n.value for n in nodes if isinstance(n, ast.Constant) and isinstance(n.value, str)]


def test_the_reason_codes_are_those_of_the_source():
    nodes = [
        node
        for name in ("schemas", "rulebook", "services")
        for path in (ROOT / name).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
    ]
    given = {
        code
        for call in nodes
        if isinstance(call, ast.Call)
        and MAKES_A_REASON.fullmatch(getattr(call.func, "id", getattr(call.func, "attr", "")))
        for code in _strings(call.args)[:1]
        if re.fullmatch("[a-z_]+", code)
    }
    listed = [code for topic in reason_codes.TOPICS.values() for code in topic]
    assert len(listed) == len(set(listed))
    assert {*given, *PARAGRAPHS, *get_args(Code), *COMPOSED} - set(listed) == set()
    assert set(listed) - set(_strings(nodes)) - COMPOSED == set()
