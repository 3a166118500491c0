"""Prints alerts as they come. Started again, it goes on where it stopped.

export CLEARBOOK_TOKEN=$(clearbook token create alpha-risk --role member --member ALPHA)
python examples/follow_alerts.py last-alert.txt
"""

import asyncio
import os
import sys
from contextlib import suppress
from pathlib import Path

from clearbook.client import ApiError, AsyncClient


def remember(bookmark: Path, alert_id: str) -> None:
    """By renaming, so that a crash cannot leave half an id."""
    draft = bookmark.with_suffix(".new")
    draft.write_text(alert_id)
    draft.replace(bookmark)


async def follow(bookmark: Path, last: str | None) -> None:
    url = os.environ.get("CLEARBOOK_URL", "http://127.0.0.1:8080")
    async with AsyncClient(url, os.environ["CLEARBOOK_TOKEN"]) as book:
        async for alert in book.subscribe(after=last):
            print(f"{alert.id} {alert.status} {alert.type}: {alert.message}", flush=True)
            # Only once it is dealt with: a crash may then repeat an alert, but never lose one.
            remember(bookmark, alert.id)


if __name__ == "__main__":
    if len(sys.argv) != 2 or "CLEARBOOK_TOKEN" not in os.environ:
        sys.exit(__doc__)
    path = Path(sys.argv[1])
    try:
        with suppress(KeyboardInterrupt):
            asyncio.run(follow(path, path.read_text().strip() if path.exists() else None))
    except ApiError as error:
        sys.exit(str(error))
