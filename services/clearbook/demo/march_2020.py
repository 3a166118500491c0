"""Real market history of March 2020.

Exchange rates are the euro reference rates of the European Central Bank (source: ECB). The
overnight rate is the effective federal funds rate (source: Federal Reserve Bank of New York).
"""

from datetime import date
from decimal import Decimal
from typing import NamedTuple


class Day(NamedTuple):
    date: date
    usd_per_eur: Decimal
    gbp_per_eur: Decimal
    fed_funds_percent: Decimal


_TABLE = """
     2 1.1122 0.87113 1.59     3 1.1117 0.87010 1.59     4 1.1125 0.86850 1.09
     5 1.1187 0.86670 1.09     6 1.1336 0.87165 1.09     9 1.1456 0.87383 1.09
    10 1.1390 0.87385 1.09    11 1.1336 0.87690 1.09    12 1.1240 0.88623 1.10
    13 1.1104 0.89070 1.10    16 1.1157 0.90918 0.25    17 1.0982 0.90823 0.25
    18 1.0934 0.92190 0.25    19 1.0801 0.92985 0.20    20 1.0707 0.91028 0.15
    23 1.0783 0.92970 0.15    24 1.0843 0.92100 0.12    25 1.0827 0.91503 0.10
    26 1.0981 0.91348 0.10    27 1.0977 0.89743 0.10    30 1.1034 0.88900 0.09
    31 1.0956 0.88643 0.08
"""
_CELLS = _TABLE.split()
DAYS = [
    Day(date(2020, 3, int(_CELLS[start])), *map(Decimal, _CELLS[start + 1 : start + 4]))
    for start in range(0, len(_CELLS), 4)
]

# The euro short-term rate, in percent, on the days when the demo holds swaps (source: ECB).
EURO_SHORT_TERM_PERCENT = {
    date(2020, 3, day): Decimal(rate)
    for day, rate in {
        24: "-0.527",
        25: "-0.527",
        26: "-0.529",
        27: "-0.530",
        30: "-0.528",
        31: "-0.522",
    }.items()
}
