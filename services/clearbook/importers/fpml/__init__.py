"""Reads FpML 5 trades into Clearbook's terms, or says exactly why it cannot."""

from clearbook.importers.fpml.document import MAX_BYTES, MAX_DEPTH, MAX_ELEMENTS
from clearbook.importers.fpml.errors import FpmlError
from clearbook.importers.fpml.message import Confirmation, read_trades
from clearbook.importers.fpml.parties import Counterparty

__all__ = [
    "MAX_BYTES",
    "MAX_DEPTH",
    "MAX_ELEMENTS",
    "Confirmation",
    "Counterparty",
    "FpmlError",
    "read_trades",
]
