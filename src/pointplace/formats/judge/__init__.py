"""Checks that what was read from a file makes sense. `verdict.judged` runs them all."""
