"""Pieces of SQL that an index can serve, where the plain way to write them reads every row."""

from collections.abc import Sequence


def equal_to(first: int, **columns: Sequence[str] | None) -> tuple[str, list[Sequence[str]]]:
    """In place of `$1 IS NULL OR column = $1`. The parameters are numbered from `first`.

    A column is given one text, or a list of which it may be any.
    """
    given = {
        column: value[0] if len(value) == 1 else value
        for column, value in columns.items()
        if value is not None
    }
    conditions = (
        f"{column} = ${number}" if isinstance(value, str) else f"{column} = ANY(${number})"
        for number, (column, value) in enumerate(given.items(), first)
    )
    return " AND ".join(conditions) or "true", list(given.values())


def every_member(table: str) -> str:
    """In place of `SELECT DISTINCT member`. It steps from one to the next in the index."""
    return f"""
        WITH RECURSIVE found(member) AS (
            SELECT min(member) FROM {table}
            UNION ALL
            SELECT (SELECT min(member) FROM {table} WHERE member > found.member)
            FROM found WHERE member IS NOT NULL
        )
        SELECT member FROM found WHERE member IS NOT NULL
    """


def range_indexes(column: str, *tables: str) -> str:
    """A migration by which a check of a period finds its rows. They cost a write next to nothing.

    The column must rise with the order in which rows are added. This text may never change.
    """
    return "".join(
        f"CREATE INDEX ON {table} USING brin ({column}) WITH (autosummarize = on);"
        for table in tables
    )
