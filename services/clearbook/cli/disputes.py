"""Commands that settle a dispute."""

COMMANDS = ()
