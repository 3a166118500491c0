"""Downloads of rates in the publishers' layouts, with made-up figures for any number of days."""

from collections.abc import Callable
from datetime import date, timedelta
from itertools import count, islice

_RATES = {"USD": "1.25", "JPY": "120.00", "GBP": "0.75", "CHF": "1.06"}
_ECB = "http://www.ecb.int/vocabulary/2002-08-01/eurofxref"
_SIX = (
    "ISIN;CH0049613687;;;CH0100517157\nSYMBOL;SARON;;;SAION\n"
    "NAME;Swiss Average Rate ON;;;SARON Index\nDate;Close;Fixing 12:00;Fixing 16:00;Close\n"
)


def _days(number: int) -> list[date]:
    """Weekdays, the latest first. They end before the book begins, so that all are loaded."""
    earlier = (date(2020, 3, 5) - timedelta(back) for back in count())
    return list(islice((day for day in earlier if day.weekday() < 5), number))


def _fed(days: int) -> str:
    rows = (f"{day:%m/%d/%Y},{kind},1.09\n" for day in _days(days) for kind in ("EFFR", "SOFR"))
    return "Effective Date,Rate Type,Rate (%)\n" + "".join(rows)


def _six(days: int) -> str:
    return _SIX + "".join(f"{day:%d.%m.%Y}; -0.712345;;; 10930.339739\n" for day in _days(days))


def _portal(days: int) -> str:
    rows = (
        f"EXR.D.{currency}.EUR.SP00.A,{day},{rate}\n"
        for currency, rate in _RATES.items()
        for day in _days(days)
    )
    return "KEY,TIME_PERIOD,OBS_VALUE\n" + "".join(rows)


def _reference_rates(days: int) -> str:
    rates = "".join(f"<Cube currency='{name}' rate='{rate}'/>" for name, rate in _RATES.items())
    cubes = "".join(f"<Cube time='{day}'>{rates}</Cube>\n" for day in _days(days))
    return (
        f'<gesmes:Envelope xmlns:gesmes="http://www.gesmes.org/xml/2002-08-01" xmlns="{_ECB}">'
        f"<Cube>{cubes}</Cube></gesmes:Envelope>"
    )


DOWNLOADS: dict[str, Callable[[int], str]] = {
    "New York Fed": _fed,
    "SIX": _six,
    "ECB data portal": _portal,
    "ECB XML, zipped": _reference_rates,
}
