"""The one way in which reading fails."""

from typing import Literal

Code = Literal[
    "too_large",
    "too_deep",
    "malformed_xml",
    "doctype_forbidden",
    "not_fpml",
    "unsupported_version",
    "unsupported_message",
    "no_trade",
    "unsupported_product",
    "unsupported_term",
    "unknown_element",
    "missing_element",
    "invalid_value",
    "invalid_reference",
    "invalid_terms",
]

_LONGEST_QUOTE = 60


class FpmlError(ValueError):
    """`code` is stable. The message, `str(error)`, is for people and includes the place."""

    def __init__(
        self, code: Code, cause: str, element: str | None = None, line: int | None = None
    ) -> None:
        super().__init__(code, cause, element, line)
        self.code = code
        self.cause = cause
        self.element = element
        self.line = line

    def __str__(self) -> str:
        place = [f"line {self.line}"] if self.line else []
        place += [f"<{self.element}>"] if self.element else []
        return f"{', '.join(place)}: {self.cause}" if place else self.cause


def quoted(text: str) -> str:
    """A sender's text, made short and safe for a terminal."""
    return repr(text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "...")
