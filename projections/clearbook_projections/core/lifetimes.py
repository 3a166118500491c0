"""Finds the rows that held at an entry, without reading those that came before or after.

A row holds from one entry up to, but not at, the entry `until`. An index on either end alone would
still walk half of the history. So rows are indexed by the class of their lifetime, each twice as
long as the last, and then by their start: within a class, only a recent start can still hold.
"""

# Released migrations have put these into indexes, so they may never change.
_BOUNDS = f"'{{{','.join(str(2**power) for power in range(6, 35))}}}'::bigint[]"


def lifetime(since: str = "since") -> str:
    """The expression to index, followed by the column `since`."""
    return f"width_bucket(until - {since}, {_BOUNDS})"


def holding(table: str, entry: str, where: str = "true", since: str = "since") -> str:
    """A SELECT of the table's rows. `where` may fix the columns that lead its index."""
    # OFFSET keeps the planner to one look-up for each class.
    return f"""
        SELECT held.* FROM unnest({_BOUNDS} || NULL::bigint) WITH ORDINALITY AS class(longest, n),
        LATERAL (
            SELECT * FROM {table} WHERE {where} AND {lifetime(since)} = (n - 1)::int
              AND {since} > coalesce({entry} - longest, 0) AND {since} <= {entry}
              AND until > {entry}
            OFFSET 0
        ) held
    """
