"""Evidence format 2, and how a member checks it. docs/evidence.md specifies it.

Published heads commit to what `state` and `tree` compute, and a verifier writes a `statement` again
and compares every character. So those three are frozen, like format 1. A new kind of fact may be
given rows and lines, since no published head covers one. Any other change needs a format 3.
"""
