"""The benchmark measures the first release with the code that measures today's.

A process gets the first release by having its packages first on `PYTHONPATH`. This package holds
the names that have moved since.
"""

from importlib.util import find_spec

IS_FIRST = find_spec("clearbook.desk") is not None

if IS_FIRST:
    from clearbook import collector as gc_tuning, embedded_postgres
    from clearbook_rulebook import calendars
else:
    from clearbook import gc_tuning
    from clearbook.storage import embedded_postgres
    from clearbook_rulebook.basics import calendars

__all__ = ["IS_FIRST", "calendars", "embedded_postgres", "gc_tuning"]
