"""How figures follow from what the journal holds.

The rules work them out with these, and the views, `explain` and evidence show them with the same.
They are part of the journal's format: today's code reads old entries too, so a rule that changes
one of these needs a new fact or field, not an edit here.
"""
