"""Whether a reading makes sense. `verdict` puts the questions."""
