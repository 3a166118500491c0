"""Amounts that the house booked in a failure or a default: their notices hold the workings."""

from collections.abc import Sequence

from clearbook_schemas.facts.alerts import Notice
from clearbook_schemas.facts.postings import Posting
from clearbook_schemas.views.disputes import Term


def with_workings(term: Term, posting: Posting, told: Sequence[Notice]) -> Term:
    """`told` are the entry's notices about the posting's transaction, or about none."""
    # The other side of a payment in another currency has no notice of its own.
    behind = [each for each in told if each.currency == posting.currency] or told
    if not behind:
        return term
    formula = " ".join(each.message for each in behind)
    clause = ", ".join(dict.fromkeys(each.clause for each in behind))
    return term.model_copy(update={"formula": formula, "clause": clause})
