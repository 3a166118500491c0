"""A member's page when the member is large and its history long."""

import re
from datetime import date, timedelta

from playwright.sync_api import expect

from tests.api.serving import admission, event, trade
from tests.console.test_in_a_browser import link, sign_in

DAYS, A_DAY = 30, 20


def history():
    """600 trades, a minute apart on 30 weekdays. All settle in the summer."""
    yield from (admission(name, time="2020-01-03T09:00:00+01:00") for name in ("ALPHA", "BRAVO"))
    for number in range(DAYS * A_DAY):
        count, minute = divmod(number, A_DAY)
        day = date(2020, 1, 6) + timedelta(weeks=count // 5, days=count % 5)
        due = str(date(2020, 6, 2) + timedelta(weeks=number % 12))
        yield trade(
            f"T{number:03}", "ALPHA", "BRAVO", 1, due, time=f"{day}T10:{minute:02}:00+01:00"
        )
    yield event("end", "clock.ticked", {}, time="2020-02-14T18:00:00+01:00")


def test_the_page_is_a_summary_whose_lists_and_tracks_reach_everything(empty, page):
    empty.load(list(history()))
    sign_in(page, empty)
    link(page, "ALPHA").click()
    expect(page.locator("#positions tbody")).to_contain_text(re.compile(r"ALPHA-1.*600", re.DOTALL))
    assert page.evaluate("document.documentElement.scrollHeight") < 3000

    page.locator("#all-positions").click()
    names = page.locator("#positions tbody td:first-child")
    expect(names).to_have_text([f"T{number:03}/a" for number in range(50)])
    link(page, "Next page").click()
    expect(names).to_have_text([f"T{number:03}/a" for number in range(50, 100)])
    link(page, "Back to the summary").click()
    page.locator("#all-settlements").click()
    expect(page.locator("#settlements tbody tr")).to_have_count(2 * 12)

    slider, at = page.get_by_role("slider", name="effective at"), page.locator("#at")
    slider.press("Home")
    expect(at).to_have_value("2020-01-03 09:00:00")
    at.fill("2020-01-22 10:03")
    at.press("Enter")
    expect(at).to_have_value("2020-01-22 10:03:00")
    for moment in ("2020-01-22 10:04:00", "2020-01-22 10:05:00"):
        slider.press("ArrowRight")
        expect(at).to_have_value(moment)
    link(page, "Day").click()
    expect(link(page, "Day")).to_have_attribute("aria-current", "true")
    slider.press("End")
    expect(at).to_have_value("2020-01-22 23:59:59")
