"""A journal entry, and the bytes it is stored as. `docs/journal-format.md` specifies them.

An entry is a header, the house's part, and a part for each member concerned, each a line of JSON.
The header holds the SHA-256 of every part's line and of the previous header's line. Parts are
salted, so one can be proved without giving away another.
"""

from .entries import (
    FORMAT as FORMAT,
    NO_HASH as NO_HASH,
    REWOUND as REWOUND,
    Entry as Entry,
    Excerpt as Excerpt,
    Header as Header,
    JournalError as JournalError,
    Original as Original,
    Part as Part,
    by_owner as by_owner,
)
from .parts import read_part as read_part
from .sealing import (
    Sealed as Sealed,
    hash_of as hash_of,
    house_part as house_part,
    member_line as member_line,
    read_header as read_header,
    require_link as require_link,
    seal as seal,
    spelled_out as spelled_out,
    unseal as unseal,
)
