"""Puts the test's own servers and free ports in place of those that a page names."""

import re
from functools import cache

from tests.manual.pages import PageError
from tests.support.broker import free_port

KAFKA = "127.0.0.1:9092"
API_PORT = "8080"
_DATABASE = re.compile(r"postgres(?:ql)?://[^\s'\"]+")
_KAFKA = re.compile(r"(?:127\.0\.0\.1|localhost):9092|(?<=CLEARBOOK_KAFKA=)[\w.][^\s;]*")
_PORT = re.compile(r"(?:127\.0\.0\.1\"?[:,] ?|localhost:|--port[ =]|_PORT=)(\d{4,5})\b")
_ELSEWHERE = re.compile(r"\bhttps?://(?!(?:127\.0\.0\.1|localhost):|\$|\{)[^\s'\"]+")
SERVE = re.compile(r"\bclearbook serve\b")


class Addresses:
    def __init__(self, text, kafka, new_database):
        """`kafka` and `new_database` are called only if a command needs them."""
        self._kafka, self._database = cache(kafka), cache(lambda _: new_database())
        self._ports = {port: str(free_port()) for port in {API_PORT, *_PORT.findall(text)}}
        self._ports.pop("9092", None)
        self._shown = {ours: theirs for theirs, ours in self._ports.items()}

    def in_command(self, command):
        if other := _ELSEWHERE.search(command):
            raise PageError(
                f"{other[0]} is not a server of the test's. Use 127.0.0.1 with a port, or mark "
                "the block with <!-- needs: ... -->."
            )
        # Of two, the later counts, so a port that the page gives is kept.
        command = SERVE.sub(rf"\g<0> --port {API_PORT}", command)
        command = _DATABASE.sub(lambda url: self._database(url[0]), command)
        return _KAFKA.sub(self._broker, self.with_free_ports(command))

    def with_free_ports(self, text):
        return _replaced(text, self._ports)

    def as_shown(self, printed):
        return _replaced(printed, self._shown)

    def _broker(self, _):
        self._shown[self._kafka()] = KAFKA
        return self._kafka()


def _replaced(text, words):
    pattern = "|".join(map(re.escape, words))
    return re.sub(rf"(?<![\w.-])({pattern})(?!\w|\.\d)", lambda word: words[word[0]], text)
