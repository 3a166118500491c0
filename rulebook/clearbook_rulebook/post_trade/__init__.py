"""Transfers, splits, terminations, netting and compression (Chapter VIII 2.5 to 2.8)."""
