"""The decomposition bound: the measurements divided among subproblems, whose bounds add up."""
