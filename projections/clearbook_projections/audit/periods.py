"""Which rows of each table belong to the entries after a given one.

A check of a period projects those entries alone into empty tables, and compares them with the
stored rows of the same period. A table that is not listed here is taken whole, which is right for
any table, and cheap for one that holds only what is open.
"""

from typing import NamedTuple

from ..core import totals
from ..core.filters import every_member
from ..core.lifetimes import holding
from ..core.projection import OPEN, Projection

_ALL = "SELECT * FROM {table}"


class Rows(NamedTuple):
    """SELECTs from `{table}`. The period follows `{entry}`, in a `{span}` that has a `{first}`."""

    # Those that the period has written or changed.
    compared: str = _ALL
    # Those that projecting the period will read. They are carried over from the last check's own
    # tables, so that the stored ones have no say in what they are compared with.
    carried: str | None = _ALL
    # The same, where they are too many to carry and so come from the stored table.
    borrowed: str | None = None

    def of(self, table: str, entry: int) -> "Rows":
        span = (entry + 1) // totals.SPAN
        names = {"table": table, "entry": entry, "span": span, "first": span * totals.SPAN}
        compared, *others = (sql and _filled(sql, names) for sql in self)
        return Rows(compared or "", *others)


def _filled(sql: str, names: dict[str, object]) -> str:
    """`str.format` would trip over the braces of an array."""
    for name, value in names.items():
        sql = sql.replace(f"{{{name}}}", str(value))
    return sql


_ADDED = Rows(f"{_ALL} WHERE seq > {{entry}}", carried=None)
_ENDED = f"{_ALL} WHERE until > {{entry}}"
_STANDING = f"{_ALL} WHERE until = {OPEN}"
_OF_THE_SPAN = f"{_ALL} WHERE span >= {{span}}"
_ADDED_BY_MEMBER = f"""
    SELECT added.* FROM ({every_member("{table}")}) m, LATERAL (
        {_ALL} WHERE member = m.member AND seq > {{entry}} OFFSET 0
    ) added
"""

_TABLES = {
    "journal": _ADDED,
    "excerpts": Rows(
        _ADDED_BY_MEMBER,
        carried=f"{_ALL} WHERE seq >= {{first}} "
        "OR (member, seq) IN (SELECT member, max(seq) FROM {table} GROUP BY member)",
    ),
    "excerpt_subjects": Rows(_OF_THE_SPAN, carried=None),
    "ladder_changes": Rows(_OF_THE_SPAN, carried=_OF_THE_SPAN),
    "ladder_spots": Rows(_ADDED_BY_MEMBER, carried=f"{_ALL} WHERE seq >= {{first}}"),
    "ladder_checkpoints": Rows(
        _OF_THE_SPAN,
        carried=f"{_ALL} WHERE (member, span) IN "
        "(SELECT member, max(span) FROM {table} GROUP BY member)",
    ),
    "positions_ended": Rows(_ENDED, carried=None),
    "requests": Rows(_ENDED, carried=_STANDING),
    "unmatched": Rows(_ENDED, carried=_STANDING),
    "proposals": Rows(_ENDED, carried=_STANDING),
    "alerts": Rows(
        f"{holding('{table}', '{entry}::bigint', since='seq')} UNION ALL {_ADDED.compared}",
        carried=_STANDING,
    ),
    "alert_figures": _ADDED,
    "alert_growth": _ADDED,
    "alert_acknowledgements": _ADDED,
    "lineage_openings": _ADDED,
    "lineage_changes": _ADDED,
    "lineage_links": _ADDED,
    "payments": _ADDED,
    "payment_sequels": _ADDED,
    "security_cover": _ADDED,
    "trade_decisions": _ADDED,
    "transaction_postings": _ADDED,
    "tag_valuations": _ADDED,
}
# By the ending of the table's name.
_OF_TOTALS = {
    "changes": Rows(_OF_THE_SPAN, carried=_OF_THE_SPAN),
    "backdated": Rows(_ADDED_BY_MEMBER, carried=None),
    # There is one for each month of the book's life. A wrong one would pass here, and shows when
    # each member's state is compared with the plain fold.
    "checkpoints": Rows(
        _OF_THE_SPAN,
        carried=None,
        borrowed=f"""
            SELECT earlier.* FROM (SELECT DISTINCT member, month FROM ({_OF_THE_SPAN}) s) k,
            LATERAL (
                {_ALL} WHERE member = k.member AND month = k.month AND span < {{span}}
                ORDER BY span DESC LIMIT 1
            ) earlier
        """,
    ),
}


def rows(projection: Projection, table: str) -> Rows:
    view, _, ending = table.rpartition("_")
    if all(f"{view}_{each}" in projection.tables for each in _OF_TOTALS):
        return _OF_TOTALS[ending]
    return _TABLES.get(table, Rows())
