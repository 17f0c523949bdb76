"""Private. Synthetic problems."""
