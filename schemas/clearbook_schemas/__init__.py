"""The contract: events, journal facts, alerts and views."""
