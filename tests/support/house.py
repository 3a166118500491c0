"""What tests of failures and defaults ask of a story."""

from collections import Counter
from copy import deepcopy
from decimal import Decimal

from clearbook_projections.audit.matched_book import SharesHeld
from clearbook_projections.audit.sense import findings
from clearbook_rulebook import ledger
from clearbook_rulebook.book import Book
from clearbook_schemas.facts.alerts import Notice
from clearbook_schemas.facts.postings import Posting


def due(story, member, day, channel="cls"):
    """By currency, without zeros."""
    settlement = story.book.members[member].settlements
    found = next(
        (each for key, each in settlement.items() if (key[0], str(key[1])) == (channel, day)), None
    )
    return {
        currency: each.now for currency, each in (found.due if found else {}).items() if each.now
    }


def house(story, account):
    totals = Counter()
    for posting in story.facts(Posting):
        if posting.member is None and posting.account == account:
            totals[posting.currency] += posting.amount
    return {currency: total for currency, total in totals.items() if total}


def notices(story, kind, figure):
    """One figure of each member's notices of a kind, added up."""
    totals = Counter()
    for told in story.facts(Notice):
        if told.kind == kind:
            totals[told.member] += told.figures.get(figure, Decimal(0))
    return dict(totals)


def refused(story, event_type, /, **data):
    """The code of a rejection, which must cite its clause and change nothing."""
    story.send("clock.ticked")
    before = deepcopy(story.book)
    outcome = story.offer(event_type, **data)
    before.seq += 1
    assert (outcome.status, story.book) == ("rejected", before)
    assert all(reason.clause for reason in outcome.reasons)
    (code,) = {reason.code for reason in outcome.reasons}
    return code


def assert_sound(story):
    """Every entry makes sense and keeps the book matched, and the facts give the same book."""
    shares, book = SharesHeld(), Book()
    assert [fault for entry in story.entries for fault in shares.faults(entry)] == []
    assert findings(story.entries) == []
    ledger.replay(book, story.entries)
    assert book == story.book
