import tomllib
from collections.abc import Iterator
from pathlib import Path

from .markdown import described, paragraph, table

TOPICS: dict[str, dict[str, str]] = tomllib.loads(Path(__file__).with_suffix(".toml").read_text())


def page() -> Iterator[str]:
    yield "# Reason codes"
    yield paragraph(
        """When an event is not accepted, its [outcome](../glossary.md#outcome) gives one or more
        reasons. This page says what each reason's `code` means. A program should act on the code,
        which never changes, and show the `message` to people."""
    )
    yield paragraph(
        """Where they apply, a reason also names the rulebook's `clause`, the `field` that is wrong,
        and the `member` whose figures the message shows. Each code is listed once, under the topic
        in which it is most often met."""
    )
    for topic, meanings in TOPICS.items():
        yield f"## {topic}"
        yield table(
            ("Code", "Meaning"),
            ((f"`{code}`", described(code, text)) for code, text in meanings.items()),
        )
