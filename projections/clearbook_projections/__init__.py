"""Views of the journal in PostgreSQL, one module each."""
