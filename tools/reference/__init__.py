"""Writes `docs/reference/` from the code. `make schemas` runs it."""

from . import alerts, commands, events, reason_codes, routes, settings

NOTICE = "<!-- Written by `make schemas` from the code. Do not edit it by hand. -->"


def pages() -> dict[str, str]:
    """Raises ValueError if something has no description."""
    return {
        f"{module.__name__.rpartition('.')[2].replace('_', '-')}.md": (
            "\n\n".join([*filter(None, module.page()), NOTICE]) + "\n"
        )
        for module in (alerts, commands, events, reason_codes, routes, settings)
    }
