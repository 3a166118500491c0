"""What the check of a file of evidence has shown, and what it has not."""

from clearbook_schemas.views.disputes import BundleVerification
from clearbook_schemas.views.evidence import HeadVerification

from ...formatting.times import in_a_sentence
from . import screen


def conclusion(result: BundleVerification | HeadVerification) -> None:
    """Of a file that has no fault."""
    _proved(result)
    is_proof = isinstance(result, HeadVerification) and result.earlier is not None
    if result.signing == "trusted":
        screen.say("The head is signed with a key that you gave, or with its successor.")
    elif result.signing == "unchecked":
        screen.say(
            "No public key was given, so the signature proves nothing: anyone can sign with a key "
            "of their own. Give the house's key as --key.",
            "yellow",
        )
    else:
        screen.say("No public key was given, and the head is not signed.", "yellow")
    if result.anchored:
        return
    if is_proof:
        screen.say(
            "Compare both heads with those that the house published, or give those as --earlier "
            "and --head.",
            "yellow",
        )
    elif result.signing != "trusted":
        screen.say(
            "Anyone can make a file that agrees with its own head. Compare this head with the one "
            "that the house published, or give that one as --head.",
            "yellow",
        )


def _proved(result: BundleVerification | HeadVerification) -> None:
    if isinstance(result, BundleVerification):
        screen.say(
            f"{result.items:,} items: all of {result.member}'s that bear on the period, under the "
            f"head {result.head}"
        )
    elif result.earlier is None:
        screen.say(f"The head is {result.head}")
    else:
        screen.say(f"The head {result.head}\nextends  {result.earlier}")
        added = "It has gained nothing."
        if result.earliest_addition:
            added = f"The earliest addition is effective {in_a_sentence(result.earliest_addition)}."
        screen.say(f"Nothing in the history of {result.member} was changed or removed. {added}")
