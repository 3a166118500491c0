"""Alerts sent over HTTP, signed as Standard Webhooks describes."""
