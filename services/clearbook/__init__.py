"""What runs: logs, engine, projector, scheduler and the command line."""
