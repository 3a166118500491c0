"""Journal records taken apart and put together with standard tools alone."""

import json
from base64 import b64decode, b64encode

import zstandard


def lines_of(record):
    """The header and the parts, as they are hashed."""
    header, *elements = record[1:-1].split(b",\n")
    lines = [header]
    for element in elements:
        if element.startswith(b'"'):
            element = zstandard.decompress(b64decode(json.loads(element)))
        lines += element.split(b"\n")
    return lines


def record_of(header, *parts):
    return b'[%b,\n"%b"]' % (header, b64encode(zstandard.compress(b"\n".join(parts))))


def altered(record, old, new):
    """With other text in its lines, and the same hashes in its header."""
    lines = lines_of(record)
    assert any(old in line for line in lines)
    return record_of(*(line.replace(old, new) for line in lines))
