"""Two people run a day with a failure to pay, under four eyes, from the console alone."""

import re

from playwright.sync_api import expect

from tests.support.story import M, Story, forward


def the_day_before():
    told = Story("2020-03-12 09:00")
    told.trade(forward(80 * M, 90 * M, "2020-03-13"))
    told.close("2020-03-12", {"T1": 0}, eur="1.125", gbp="1.30")
    return {"name": "thursday.jsonl", "mimeType": "text/plain", "buffer": b"\n".join(told.events)}


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def follow(page, section, text, action):
    """From a line of Today to its action."""
    page.get_by_role("link", name="Today", exact=True).click()
    page.locator(f"#{section} li", has_text=text).first.get_by_role("link", name=action).click()


def send(page, fields=None, status="Accepted"):
    for name, value in (fields or {}).items():
        page.get_by_label(name, exact=True).fill(value)
    press(page, "Show what would happen")
    expect(page.locator("#verdict")).to_have_text("Accepted")
    page.get_by_role("button", name="Send").dblclick()
    expect(page.locator("#outcome .badge")).to_have_text(status)


def approve(page, event_type):
    follow(page, "approvals", event_type, "Review")
    expect(page.locator("#effects")).to_be_visible()
    press(page, "Approve")
    expect(page.locator("h1 .badge")).to_have_text("Accepted")


def test_a_day_with_a_step_in(empty, page, browser):
    anna, ben = page, browser.new_context().new_page()
    for name, own in (("anna", anna), ("ben", ben)):
        empty.token(name=name)
        own.goto(empty.new_link(name))
    anna.get_by_role("link", name="Today").click()
    anna.get_by_role("link", name="upload a file").click()
    anna.get_by_label("File").set_input_files(the_day_before())
    press(anna, "Show the dry run")
    expect(anna.locator("#result")).to_contain_text("nothing was booked")
    assert empty.sql("SELECT FROM journal") == []
    press(anna, "Load the file")
    expect(anna.locator("#result h2")).to_contain_text("Loaded")

    anna.get_by_role("link", name="Forms").click()
    anna.get_by_role("link", name="Controls set").click()
    press(anna, "More rows of Four eyes")
    controlled = ("payment.received", "swap_lines.exercised", "day.closed")
    send(anna, {f"Four eyes {n}": kind for n, kind in enumerate(controlled, 1)}, "Pending")
    follow(ben, "approvals", "controls.set", "Review")
    expect(ben.locator("dt:text-is('Four eyes 1') + dd")).to_have_text("payment.received")
    approve(ben, "controls.set")

    follow(anna, "pay-ins", "BRAVO", "Record payment")
    amount = anna.get_by_label("Amount", exact=True)
    expect(amount).to_have_value("80000000.00")
    amount.fill("80.000.000,00")
    press(anna, "Show what would happen")
    expect(amount).to_have_value("80.000.000,00")
    expect(amount).to_have_accessible_description(re.compile("amount is wrong"))
    send(anna, {"Amount": "80,000,000.00", "Time": "2020-03-13 07:30"}, "Pending")
    anna.reload()
    follow(anna, "pay-ins", "BRAVO", "A payment awaits approval")
    expect(anna.get_by_role("button", name="Approve")).to_have_count(0)
    approve(ben, "payment.received")

    # ALPHA lets the cut-off pass, and the swap line of BRAVO gives the USD 90m.
    follow(anna, "deadlines", "CLS cut-off", "Move the clock")
    press(anna, "Show what would happen")
    expect(anna.locator("main")).to_contain_text("ALPHA has not paid USD 90,000,000.00")
    press(anna, "Change")
    send(anna)
    follow(ben, "alerts", "ALPHA has not paid USD 90,000,000.00", "Draw swap lines")
    send(ben, {"Trade": "H", "Rates 1 Spot": "1.125", "Time": "2020-03-13 08:20"}, "Pending")
    approve(anna, "swap_lines.exercised")
    follow(anna, "closing", "CLS settlement of 2020-03-13", "Confirm")
    send(anna, {"Time": "2020-03-13 10:30"})
    # Both are about to record the same pay-out, and the second is stopped.
    for person in (ben, anna):
        follow(person, "pay-outs", "BRAVO", "Record payment")
    press(ben, "Show what would happen")
    expect(ben.locator("#verdict")).to_have_text("Accepted")
    send(anna)
    press(ben, "Send")
    expect(ben.locator("#problem")).to_contain_text("The book has changed")

    follow(anna, "closing", "No price", "Enter")
    send(anna, {"NPV 1": "0", "Time": "2020-03-13 22:45"})
    follow(anna, "closing", "No spot rate", "Enter")
    send(anna, {"Spot 1": "1.125"})
    follow(anna, "closing", "Nothing is lacking", "Close the day")
    send(anna, status="Pending")
    approve(ben, "day.closed")

    ben.get_by_label("Find a trade").fill("H-1")
    ben.keyboard.press("Enter")
    expect(ben.locator("#transactions")).to_contain_text("Swap line")
    ben.context.close()
    rows = empty.sql(
        "SELECT kind, actor, status FROM journal WHERE source LIKE 'clearbook/%' ORDER BY seq"
    )
    steps = [
        (kind, actor)
        for kind, actor, status in rows
        if status == "pending" or kind == "approval.given"
    ]
    assert steps == [
        pair
        for kind, first, second in (
            ("controls.set", "anna", "ben"),
            ("payment.received", "anna", "ben"),
            ("swap_lines.exercised", "ben", "anna"),
            ("day.closed", "anna", "ben"),
        )
        for pair in ((kind, f"token:{first}"), ("approval.given", f"token:{second}"))
    ]
    # Every form was sent with a double click.
    assert "invalid" not in {status for _, _, status in rows}
    assert len(empty.sql("SELECT FROM payments")) == 2
