"""Reports a payment to the book, as a bank's gateway would.

    export CLEARBOOK_TOKEN=$(clearbook token create bank --role publisher \\
        --source bank --type payment.received)
    python examples/publish_payment.py REF-1 ALPHA USD 1250000.00 2020-03-31T07:30:00+02:00
"""

import os
import sys
from datetime import datetime
from decimal import Decimal

from clearbook.client import ApiError, Client, Event


def main(reference: str, member: str, currency: str, amount: str, paid_at: str) -> int:
    paid = datetime.fromisoformat(paid_at)
    payment = Event(
        source="bank",
        # The bank's own reference, so that a payment reported twice counts once.
        id=reference,
        type="payment.received",
        time=paid,
        data={
            "member": member,
            "purpose": "cls",
            "currency": currency,
            "settlement_date": paid.date(),
            "amount": Decimal(amount),
            "reference": reference,
        },
    )
    url = os.environ.get("CLEARBOOK_URL", "http://127.0.0.1:8080")
    with Client(url, os.environ["CLEARBOOK_TOKEN"]) as book:
        outcome = book.submit(payment)
        # A repeat books nothing, so what counts is what became of the first.
        decided = book.outcome("bank", reference) if outcome.status == "duplicate" else outcome
    print(f"{reference} {outcome.status} in entry {outcome.entry}")
    for reason in decided.reasons:
        print(f"  {reason.code}: {reason.message}")
    return 0 if decided.status == "accepted" else 1


if __name__ == "__main__":
    if len(sys.argv) != 6 or "CLEARBOOK_TOKEN" not in os.environ:
        sys.exit(__doc__)
    try:
        sys.exit(main(*sys.argv[1:]))
    except ApiError as error:
        sys.exit(str(error))
