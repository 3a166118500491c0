"""What the house may do when a member does not pay (Chapter VIII 3.2.2 to 3.7)."""
