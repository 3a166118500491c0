"""References, accounts and parties, which banks and people spell in several ways."""

import re
from collections.abc import Iterator

_PLACEHOLDER = re.compile(
    r"0*|X+|N/?A|NIL|NULL|NONE|UNKNOWN|NON?REF(ERENCE)?|NOT(PROVIDED|AVAILABLE|APPLICABLE|SET)"
    r"|NICHTANGEGEBEN"
)
_FILLING = re.compile(r"[\s._?*/-]")
_IBAN = re.compile(r"[A-Z]{2}[0-9]{2}[A-Z0-9]{4,30}")
_PRINTED_IBAN = re.compile(r"[A-Z]{2}[0-9]{2}( [A-Z0-9]{4}){2,7}( [A-Z0-9]{1,3})?", re.IGNORECASE)
_BIC = re.compile(r"[A-Z]{6}[A-Z0-9]{2}([A-Z0-9]{3})?")
_LEI = re.compile(r"[A-Z0-9]{18}[0-9]{2}")


def real(reference: str | None) -> str | None:
    """None for what a bank writes where it has no reference."""
    if reference is None or _PLACEHOLDER.fullmatch(_FILLING.sub("", reference).upper()):
        return None
    return reference


def normal(name: str) -> str:
    """One spelling for an IBAN, a BIC or an LEI. Any other id stays as it is."""
    compact = "".join(name.split()).upper()
    if _BIC.fullmatch(name.upper()):
        # A head office is written with or without its branch code.
        return compact[:8] if compact[8:] == "XXX" else compact
    return compact if _IBAN.fullmatch(compact) or _LEI.fullmatch(compact) else name


def is_identifier(text: str) -> bool:
    return any(shape.fullmatch(text) for shape in (_IBAN, _BIC, _LEI))


def _adds_up(iban: str) -> bool:
    """The check of ISO 13616, in which A counts as 10."""
    if not _IBAN.fullmatch(iban):
        return False
    return int("".join(str(int(each, 36)) for each in iban[4:] + iban[:4])) % 97 == 1


def listed(text: str) -> Iterator[str]:
    """The ids in a list. An IBAN that is printed in groups of four is one."""
    for stretch in re.split(r"[,;|+\n]", text):
        words = stretch.split()
        while words:
            count = _groups_of_iban(words)
            yield words[0] if count == 1 else "".join(words[:count]).upper()
            del words[:count]


def _groups_of_iban(words: list[str]) -> int:
    """Its check digits tell where it ends, should a short id follow it."""
    counts = [n for n in range(3, 10) if _PRINTED_IBAN.fullmatch(" ".join(words[:n]))]
    for count in reversed(counts):
        if _adds_up("".join(words[:count]).upper()):
            return count
    if counts:
        raise ValueError(
            f"{' '.join(words[: counts[-1]])} is not an IBAN: its check digits are wrong"
        )
    return 1


def account(text: str) -> str:
    """The IBAN, also where a BIC comes before it or a currency after it."""
    for word in map(normal, text.split("/")):
        if _adds_up(word[:-3]) and word[-3:].isalpha() and not _adds_up(word):
            return word[:-3]
        if _IBAN.fullmatch(word):
            return word
    return text


def same_account(one: str, other: str) -> bool | None:
    """None if it cannot be told, as where one is an IBAN and the other a national number."""
    if one == other:
        return True
    ibans = [name for name in (one, other) if _IBAN.fullmatch(name)]
    if len(ibans) == 2:
        return False
    if ibans:
        national = other if ibans[0] == one else one
        numbers = [part.lstrip("0") for part in re.findall("[0-9]+", national)]
        if len("".join(numbers)) > 5 and all(part in ibans[0][4:] for part in numbers):
            return True
    return None
