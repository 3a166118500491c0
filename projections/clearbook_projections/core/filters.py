"""Pieces of SQL that an index can serve, where the plain way to write them reads every row."""


def equal_to(first: int, **columns: str | None) -> tuple[str, list[str]]:
    """In place of `$1 IS NULL OR column = $1`. The parameters are numbered from `first`."""
    given = {column: value for column, value in columns.items() if value is not None}
    conditions = (f"{column} = ${number}" for number, column in enumerate(given, first))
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
