"""Every page of the manual: its commands do what it says, and its links lead somewhere."""

import re

import pytest

from tests.manual.pages import PAGES, PageError, name

every_page = pytest.mark.parametrize("page", PAGES, ids=name)


@pytest.mark.parametrize("page", [page for page in PAGES if "```" in page.read_text()], ids=name)
def test_run(page, follow):
    try:
        return follow(page.read_text())
    except PageError as error:
        fault = f"{name(page)}: {error}"
    pytest.fail(fault, pytrace=False)


def anchors(page):
    prose = re.sub(r"(?ms)^```.*?^```", "", page.read_text())
    headings = re.findall(r"^#+ (.*)", prose, re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@every_page
def test_links(page):
    """As GitHub reads them. `make docs` checks them as the site does."""
    broken = []
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        if not linked.exists() or (anchor and anchor not in anchors(linked)):
            broken.append(f"{target}#{anchor}")
    assert broken == []
