import json
import re
import subprocess
import sys

from playwright.sync_api import expect

from tests.api.serving import PENALTY, admission, event, trade

THEN = "at=2020-03-18T08:10&known_at=2020-03-18T08:10"


def sign_in(page, served, link=None):
    page.goto(link or served.new_link())
    expect(page.get_by_role("heading", name="Members")).to_be_visible()


def link(page, name):
    return page.get_by_role("link", name=name, exact=True)


def test_the_dispute_from_the_alert_to_the_bundle(demo, page, tmp_path):
    sign_in(page, demo, demo.link)
    assert page.url == f"{demo.url}/"
    link(page, "Alerts").click()
    page.get_by_label("Member").select_option("ALPHA")
    page.get_by_label("Type").select_option("penalty.charged")
    page.get_by_role("button", name="Search").click()
    expect(page.locator("tbody tr")).to_have_count(2)
    page.locator("tr.raised").get_by_role("link", name="Penalty charged").click()

    explanation = page.get_by_role("complementary", name="Explanation")
    expect(explanation.locator(".total")).to_have_text("EUR 760,000.00")
    expect(explanation).to_contain_text(re.compile(r"190,000,000\.00 . 40 bp.*3\.4\.2", re.DOTALL))

    link(page, "Compare with what is known now").click()
    fine = page.locator("#changes tr", has_text="Late payment penalty")
    expect(fine.locator("a.figure")).to_have_text(["760,000.00", "0.00"])
    fine.locator("a.figure").last.click()
    expect(explanation.locator(".total")).to_have_text("EUR 0.00")

    page.locator("#learned").get_by_role("link", name="Payment received").click()
    expect(page.locator("dl").first).to_contain_text(re.compile("07:55:00.*08:20:00", re.DOTALL))
    expect(page.locator("#event")).to_contain_text("190000000.00")
    page.go_back()
    page.locator("#learned").get_by_role("link", name="Penalty reversed").click()
    expect(page.locator("tr", has_text="ALPHA-OWN").locator(".n")).to_have_text("760,000.00")
    page.go_back()

    with page.expect_download() as download:
        link(page, "Download evidence").click()
    bundle = tmp_path / download.value.suggested_filename
    download.value.save_as(bundle)
    assert bundle.name == "evidence-ALPHA-2020-03-18.json"
    command = [sys.executable, "-m", "clearbook", "verify", bundle, "--format", "json"]
    checked = json.loads(subprocess.run(command, cwd=tmp_path, capture_output=True).stdout)
    assert (checked["ok"], checked["closing"]["penalties"]) == (True, [])


def test_a_report_is_chosen_read_and_downloaded(demo, page):
    sign_in(page, demo)
    link(page, "Reports").click()
    link(page, "Trial balance").click()
    expect(page.locator("#totals")).to_be_visible()
    page.get_by_label("Member").select_option("ALPHA")
    page.get_by_label("As known at").fill("2020-03-18 08:10")
    page.get_by_role("button", name="Show").click()
    expect(page.locator("#accounts tr", has_text="penalties")).to_contain_text("760,000.00")
    with page.expect_download() as download:
        link(page, "Download workbook").click()
    assert download.value.suggested_filename == "trial-balance-ALPHA-2020-03-18-0810.xlsx"


def test_time_moves_by_mouse_and_by_keyboard(demo, page):
    sign_in(page, demo)
    page.goto(f"{demo.url}/members/ALPHA?{THEN}")
    penalties = page.locator("#penalties")
    expect(penalties).to_contain_text("760,000.00")
    page.get_by_role("slider", name="as known at").press("ArrowRight")
    expect(page.locator("#known_at")).to_have_value("2020-03-18 08:20:00")
    expect(penalties).to_contain_text("None at this moment")

    box = page.get_by_role("slider", name="effective at").bounding_box()
    page.mouse.move(box["x"] + box["width"] * 0.54, box["y"] + 14)
    page.mouse.down()
    page.mouse.move(box["x"] - 5, box["y"] + 14, steps=4)
    page.mouse.up()
    expect(page.locator("#at")).to_have_value("2020-03-02 07:00:00")
    expect(page.locator("#positions")).to_contain_text("None at this moment")

    page.locator("#at").fill("2020-10-25 02:30")
    page.locator("#at").press("Enter")
    expect(page.get_by_role("alert")).to_contain_text("occurred twice")


def test_a_figure_opens_by_keyboard_and_its_link_survives_signing_in(demo, page):
    sign_in(page, demo)
    page.goto(f"{demo.url}/members/ALPHA?{THEN}")
    figure, total = page.locator(f'[data-figure="{PENALTY}"]'), page.locator("aside .total")
    figure.press("Enter")
    expect(page.locator("aside")).to_be_focused()
    page.keyboard.press("Escape")
    expect(figure).to_be_focused()
    page.locator("#ladder a.near").press("Enter")
    expect(total).to_have_text("USD 208,658,000.00")
    link(page, "Copy link").click()
    expect(link(page, "Copied")).to_be_visible()
    shared = page.evaluate("navigator.clipboard.readText()")

    page.get_by_role("button", name="Sign out").click()
    expect(page.get_by_label("Token")).to_be_visible()
    page.goto(shared)
    page.get_by_label("Token").fill(demo.token("member", member="ALPHA"))
    page.keyboard.press("Enter")
    expect(total).to_have_text("USD 208,658,000.00")
    link(page, "T2/b").click()
    expect(page.locator("tbody").nth(1)).to_contain_text("ALPHA-OWN-1")


def test_an_entry_is_found_and_tried_without(demo, page):
    sign_in(page, demo)
    page.goto(f"{demo.url}/journal?kind=no.such")
    expect(page.locator("#body")).to_contain_text("No entry matches")
    page.get_by_label("Kind").fill("payment.received")
    page.keyboard.press("Enter")
    page.locator("tr", has=page.locator(".late")).locator("a.entry").click()
    link(page, "Replay without it").click()
    fine = page.locator("#effects tr", has_text="Late payment penalty of 2020-03-18")
    expect(fine).to_contain_text("+760,000.00")


def test_the_overview_is_live_and_markup_stays_text(empty, page):
    sign_in(page, empty)
    body = page.locator("#body")
    expect(body).to_contain_text("No member has been admitted yet")
    member, name = '<i>"A&B"</i>', "<img src=x><b>Bank</b> {{ 7 * 7 }}"
    reference = "</pre><script>document.title = 'run'</script>"
    payment = {"member": member, "purpose": "cls", "currency": "USD", "reference": reference}
    payment |= {"settlement_date": "2020-03-20", "amount": "999999999999999.99"}
    *_, paid = empty.load(
        [
            admission(member, name),
            admission("BRAVO"),
            trade("<u>T</u>", member, "BRAVO", 900),
            event("<s>p</s>", "payment.received", payment),
        ]
    )

    def shows(text):
        expect(page.locator("main")).to_contain_text(text)
        assert page.locator("main :is(img, script, u, s), main b:text-is('Bank')").count() == 0

    shows(name)
    expect(page.locator("#open-alerts")).to_contain_text(f"{member} will have to prefund")
    link(page, member).click()
    shows(name)
    # As a float, this would end in .00.
    link(page, "999,999,099,999,999.99").click()
    shows("<u>T</u>")
    expect(page.locator("aside .total")).to_have_text("USD 999,999,099,999,999.99")
    page.goto(f"{empty.url}/journal/{paid['entry']}")
    shows(reference)
    page.goto(f"{empty.url}/members/<u>nobody")
    shows("No member <u>nobody")

    page.goto(empty.url)
    expect(page.get_by_role("status")).to_have_text("Online")
    assert empty.stop() == 0
    expect(page.get_by_role("status")).to_have_text("Offline")
