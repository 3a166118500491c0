"""What runs: logs, engine, projector, scheduler, API, console and the command line."""
