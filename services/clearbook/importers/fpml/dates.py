"""FpML's building blocks for dates: adjustments, periods and offsets."""

from datetime import date
from typing import NamedTuple

from clearbook.importers.fpml.audit import Ignored, refuse_unread
from clearbook.importers.fpml.node import Node
from clearbook_rulebook.basics.calendars import Calendars, UnknownHolidays
from clearbook_rulebook.products.rates.schedules.dates import DateRule, TermsError
from clearbook_schemas.products.legs import Adjustment, Convention

_CONVENTIONS: dict[str, Convention] = {
    "FOLLOWING": "following",
    "MODFOLLOWING": "modified_following",
    "PRECEDING": "preceding",
    "MODPRECEDING": "modified_preceding",
    "NONE": "none",
    "NotApplicable": "none",
}
_MAX_CENTRES = 16
UNADJUSTED = DateRule("none", ())


class Adjustable(NamedTuple):
    day: date
    rule: DateRule

    def adjusted(self, blamed: Node) -> date:
        try:
            return self.rule.adjust(self.day, Calendars())
        except (TermsError, UnknownHolidays) as error:
            raise blamed.error(
                "unsupported_term", f"its date cannot be checked: {error}"
            ) from error


class Fixing(NamedTuple):
    lag: int
    """Business days before the reset."""
    centres: tuple[str, ...]


def centres(node: Node) -> tuple[str, ...]:
    """Sorted, so that equal terms compare equal."""
    listed = node.optional("businessCenters")
    if listed is None and (reference := node.optional("businessCentersReference")):
        listed = reference.target("businessCenters")
    if listed is None:
        return ()
    codes = listed.all("businessCenter")
    if len(codes) > _MAX_CENTRES:
        raise listed.unsupported(f"over {_MAX_CENTRES} business centres")
    found = tuple(sorted({code.identifier() for code in codes}))
    refuse_unread(listed, {})  # A reference can lead into a block that is otherwise ignored.
    return found


def date_rule(node: Node) -> DateRule:
    rule = DateRule(node.one("businessDayConvention").choice(_CONVENTIONS), centres(node))
    if rule.convention != "none":
        require_centres(node, rule)
    return rule


def require_centres(node: Node, rule: DateRule) -> None:
    if not rule.centres:
        raise node.error("missing_element", "<businessCenters> is missing")


def adjustable(node: Node) -> Adjustable:
    """Where both are given, the unadjusted date is the term and the house's calendars move it."""
    stated = node.optional("adjustedDate")
    adjusted = stated.day() if stated else None
    if adjusted and not node.peek("unadjustedDate"):
        return Adjustable(adjusted, UNADJUSTED)
    day = node.one("unadjustedDate").day()
    if not node.peek("dateAdjustments") and (shared := node.optional("dateAdjustmentsReference")):
        rule = date_rule(shared.target())
        refuse_unread(shared.target(), {})
        return Adjustable(day, rule)
    return Adjustable(day, date_rule(node.one("dateAdjustments")))


def exception_to(default: DateRule, rule: DateRule) -> Adjustment | None:
    """The terms state an adjustment only where it differs from the one it would inherit."""
    own_centres = rule.centres if rule.centres not in ((), default.centres) else None
    if rule.convention == default.convention and own_centres is None:
        return None
    return Adjustment(convention=rule.convention, calendars=own_centres)


def period(node: Node) -> str:
    """Such as `6M`, or `1T` for the whole term."""
    count = node.one("periodMultiplier")
    unit = node.one("period").choice({unit: unit for unit in "DWMYT"})
    if not 1 <= count.integer() <= (1 if unit == "T" else 999):
        raise count.error(
            "invalid_value", f"{count.integer()}{unit} is not a possible length of a period"
        )
    return f"{count.integer()}{unit}"


def business_day_offset(node: Node) -> int:
    count, unit = node.one("periodMultiplier").integer(), node.one("period")
    day_type = node.optional("dayType")
    kind = (unit.text(), day_type.text() if day_type else "Calendar")
    if count and kind != ("D", "Business"):
        raise node.unsupported("an offset in anything but business days")
    return count


def unused_adjustments(node: Node) -> None:
    """Reads adjustments that move no date of a payment or a fixing, whatever they say."""
    node.one("businessDayConvention").text()
    centres(node)


def unused_fixing(node: Node) -> int:
    """Reads the fixing dates of a rate that is not fixed on them, and gives their lag."""
    unused_adjustments(node)
    node.one("dateRelativeTo").target()
    return -business_day_offset(node)


def restated_date(*offsets: str) -> Ignored:
    reason = "the offset is the term, and the house's calendars count it"
    return {f"{offset}/adjustedDate": reason for offset in offsets}


def fixing(node: Node, reset: DateRule, *anchors: Node) -> Fixing:
    """`reset` adjusts the dates that the offset counts from, which one of `anchors` defines."""
    anchor = node.one("dateRelativeTo")
    if anchor.target() not in anchors:
        line = anchor.target().element.sourceline
        raise anchor.unsupported(
            f"fixings counted from the <{anchor.target().name}> on line {line}, "
            "only from the dates of their own periods"
        )
    lag, rule = -business_day_offset(node), date_rule(node)
    if lag:
        require_centres(node, rule)
    # The terms take a fixing that falls on a holiday from the day before.
    never_a_holiday = reset.convention != "none" and set(rule.centres) <= set(reset.centres)
    if not lag and not never_a_holiday and rule.convention not in ("preceding", "none"):
        raise node.unsupported("a fixing that a holiday can move to after its reset date")
    return Fixing(lag, rule.centres)
