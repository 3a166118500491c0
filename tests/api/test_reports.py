"""Reports over HTTP and in the console, on the demo's book."""

import io
import re

import pytest
from openpyxl import load_workbook

from clearbook import reports
from clearbook.client import Client
from tests.api.serving import DISPUTE, admission, trade

OTHERS = re.compile("BRAVO|CHARLIE|DELTA", re.IGNORECASE)


def test_a_report_is_the_one_that_the_command_gives(demo, clearbook, monkeypatch):
    monkeypatch.setenv("CLEARBOOK_BOOK", demo.settings.book)
    words = ("report", "settlement", "--at", DISPUTE, "--known-at", DISPUTE)
    http, times = demo.http(demo.token()), {"at": DISPUTE, "known_at": DISPUTE}
    assert [http.get("/v1/reports/settlement", params=times).json()] == clearbook.json(*words)
    answer = http.get("/v1/reports/settlement", params=times | {"format": "csv"})
    assert answer.content.decode() == clearbook(*words, "--format", "csv").out
    assert answer.headers["content-disposition"] == (
        'attachment; filename="settlement-settlements-2020-03-18-0810.csv"'
    )
    assert http.get("/v1/reports/summary?format=csv&section=nothing").status_code == 404


@pytest.mark.parametrize("name", reports.BUILDERS)
def test_a_member_gets_its_own_without_asking(demo, name):
    token = demo.token("member", member="ALPHA")
    api, console = demo.http(token), demo.signed_in(token)
    for day in ("09", "18", "27"):
        at = {"at": f"2020-03-{day}T23:59:00+01:00"}
        found = api.get(f"/v1/reports/{name}", params=at)
        assert found.json()["member"] == "ALPHA" and not OTHERS.search(found.text)
    page = console.get("/reports", params=at | {"name": name})
    assert page.status_code == 200 and not OTHERS.search(page.text)
    file = console.get("/reports/file", params=at | {"name": name})
    cells = str([list(sheet.values) for sheet in load_workbook(io.BytesIO(file.content))])
    assert "of ALPHA" in cells and not OTHERS.search(cells)


def test_a_member_sees_nothing_of_the_houses_own_accounts(demo):
    def holders(token):
        found = demo.http(token).get("/v1/reports/trial-balance").json()
        return {row["member"] for row in found["accounts"]}

    assert None in holders(demo.token())
    assert holders(demo.token("member", member="ALPHA")) == {"ALPHA"}


def test_a_name_stays_text_in_a_page_and_in_a_header(served):
    name = '=<b>"é;'
    served.load([admission(name), trade("of-the-odd-name", name, "BRAVO")])
    console, chosen = served.signed_in(served.token()), {"name": "novation", "member": name}
    page = console.get("/reports", params=chosen).text
    assert "=&lt;b&gt;&#34;é;" in page and name not in page
    file = console.get("/reports/file", params=chosen | {"format": "csv"})
    assert re.fullmatch(r'attachment; filename="[\w-]+\.csv"', file.headers["content-disposition"])
    assert "\"'=<b>" in file.text


def test_the_client_fetches_one(demo):
    with Client(demo.url, demo.token()) as client:
        content = client.report("trial-balance", form="csv", section="totals")
    header, *rows = content.decode("utf-8-sig").split()
    assert header == "currency,debit,credit,net"
    assert {row.rpartition(",")[2] for row in rows} == {"0.00"}
