"""One solver or bound held against independent answers: `check`, `soak` and `bounds`."""
