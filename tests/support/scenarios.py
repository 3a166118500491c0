"""Scenarios on real market history, with figures worked out apart from this code."""

import json
from collections import Counter
from decimal import Decimal
from pathlib import Path

import pytest

SCENARIOS = sorted((Path(__file__).parents[1] / "scenarios").glob("*/"))
# For tests that take long on each, and of which one run shows nearly all.
ONE_AND_THE_REST = [
    SCENARIOS[0],
    *(pytest.param(path, marks=pytest.mark.long) for path in SCENARIOS[1:]),
]

KEYS = {
    "tag_balances": ("tag", "channel", "currency", "settlement_date"),
    "settlements": ("channel", "currency", "settlement_date"),
    "limits": ("currency", "settlement_date"),
    "prefunding": ("currency", "settlement_date"),
    "redelivery_claims": ("kind", "tag", "family", "currency"),
    "penalties": ("kind", "date", "currency"),
}
ALERT_KEY = ("status", "type", "member", "currency", "settlement_date")
# The scenarios list every alert of these types, and only some of the others.
LISTED_IN_FULL = {"prefunding.called", "prefunding.missed", "settlement.failed"}


def expected(scenario, kind):
    checks = map(json.loads, (scenario / "expected.jsonl").read_text().splitlines())
    return [check[kind] for check in checks if kind in check]


def assert_outcomes(scenario, outcomes):
    found = {
        o["id"]: {"status": o["status"], "reasons": sorted({r["code"] for r in o["reasons"]})}
        for o in outcomes
    }
    (wanted,) = expected(scenario, "outcomes")
    assert {name: found.get(name) for name in wanted} == wanted


def assert_alerts(scenario, alerts):
    def keys(rows):
        return {
            tuple(row[name] for name in ALERT_KEY) for row in rows if row.get("channel") != "cash"
        }

    wanted, found = keys(expected(scenario, "alerts")[0]), keys(alerts)
    assert wanted <= found
    assert not {key for key in found - wanted if key[0] == "raised" and key[1] in LISTED_IN_FULL}


def assert_states(scenario, clearbook):
    for query in expected(scenario, "state"):
        known = ["--known-at", query["known_at"]] if "known_at" in query else []
        (state,) = clearbook.json("state", query["member"], "--at", query["at"], *known)
        wanted = query["expect"]
        assert _positions(state) == _positions(wanted), query["at"]
        for section, names in KEYS.items():
            rows = {tuple(row[name] for name in names): row for row in state[section]}
            for row in wanted[section]:
                found = rows.pop(tuple(row[name] for name in names), {})
                for figure in row.keys() - names:
                    assert Decimal(found.get(figure, 0)) == Decimal(row[figure]), (query["at"], row)
            assert section != "penalties" or not rows


def _positions(state):
    return Counter(
        (row["account"], Decimal(row["notional"]), row["model"]) for row in state["positions"]
    )
