"""Numbers as they are written in different countries, read exactly or not at all."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from decimal import Decimal

from .sheet import AmbiguousError, CellError

MAX_LENGTH = 60
MARKS = {".": "point", ",": "comma"}

# East Asian keyboards type the signs of ASCII this far up in Unicode.
_FULL_WIDTH = 0xFEE0
_PLAIN = str.maketrans(
    "\N{MINUS SIGN}\N{EN DASH}\N{RIGHT SINGLE QUOTATION MARK}"
    "\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}",
    "--'   ",
) | {code + _FULL_WIDTH: code for code in b"0123456789.,+-"}
_NEGATIVE = re.compile(r"- ?(.+)|\((.+)\)|(.+)-")
SHORTENED = re.compile(r"-?[0-9]([.,][0-9]+)?E[+-][0-9]{2}", re.IGNORECASE)


def _written_with(mark: str, group: str) -> re.Pattern[str]:
    thousands = rf"[1-9][0-9]{{0,2}}(?P<group>[{group} '])[0-9]{{3}}(?:(?P=group)[0-9]{{3}})*"
    return re.compile(rf"(?P<whole>[0-9]*|{thousands})(?:[{mark}](?P<part>[0-9]+))?")


_WRITTEN = {".": _written_with(".", ","), ",": _written_with(",", ".")}


def readings(text: str) -> dict[str, Decimal]:
    """What the text would mean with each decimal mark that it allows."""
    text = text.translate(_PLAIN)
    negative = _NEGATIVE.fullmatch(text)
    digits = "".join(filter(None, negative.groups())) if negative else text.removeprefix("+")
    found = {}
    for mark, pattern in _WRITTEN.items():
        if 0 < len(digits) <= MAX_LENGTH and (parts := pattern.fullmatch(digits)):
            whole = parts["whole"].replace(parts["group"] or " ", "")
            found[mark] = Decimal(f"{'-' if negative else ''}{whole or 0}.{parts['part'] or ''}")
    return found


@dataclass(slots=True)
class Habit:
    """What a table's unmistakable numbers show."""

    marks: Counter[str] = field(default_factory=Counter)
    signs: set[str] = field(default_factory=set)

    @classmethod
    def of(cls, texts: Iterable[str]) -> "Habit":
        habit = cls()
        for text in texts:
            if len(found := readings(text)) == 1:
                habit.marks.update(found.keys())
                habit.signs.update(MARKS.keys() & set(text))
        return habit

    def mark(self, text: str, found: dict[str, Decimal]) -> str:
        """`1,234` is settled only where the table uses a comma elsewhere, and always one way."""
        if len(found) == 1:
            (mark,) = found
            other = "." if mark == "," else ","
            if self.marks[other] >= max(self.marks[mark], 1):
                raise AmbiguousError(
                    f"has a decimal {MARKS[mark]}, and other rows have a {MARKS[other]}. Write all "
                    "alike, or say which is right with --decimal"
                )
            return mark
        if len(self.marks) == 1 and self.signs & set(text):
            return next(iter(self.marks))
        raise AmbiguousError(
            f"is {found['.']:f} with --decimal point and {found[',']:f} with --decimal comma. "
            "Give one of them"
        )


def _scientific(text: str) -> Decimal | None:
    return Decimal(text.replace(",", ".")) if SHORTENED.fullmatch(text) else None


def candidates(text: str, mark: str | None) -> dict[str, Decimal]:
    # With an exponent, only a number whose digits reach to the cent is sure to be whole.
    if (number := _scientific(text)) is not None and int(number.as_tuple().exponent) <= -2:
        return dict.fromkeys(MARKS, number)
    found = readings(text)
    if mark and found and mark not in found:
        raise CellError(f"is not a number with a decimal {MARKS[mark]}, which --decimal asks for")
    if not found and SHORTENED.fullmatch(text):
        raise CellError("was shortened by a spreadsheet, and may have lost digits. Write it out")
    if not found:
        raise CellError(
            "is not a number. Write one such as 1250000.50, with no unit or currency sign"
        )
    return {mark: found[mark]} if mark else found


def small(text: str) -> Decimal:
    """A rate or a level. None is in the thousands, so a lone point or comma is the decimal mark."""
    return min(candidates(text, None).values(), key=abs)
