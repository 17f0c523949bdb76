"""Private. Solvers that prove a whole problem."""
