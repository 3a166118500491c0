"""A short, made-up history to explore."""
