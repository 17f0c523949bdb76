"""Solvers run side by side, in three rooms: `comparing`, `checking` and `study`. The rest serves them all."""
