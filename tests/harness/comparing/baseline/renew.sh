#!/bin/sh
# Saves the baselines again, after a change that is meant to move them. Read the diff before committing it.
set -e
cd "$(dirname "$0")"
pointplace compare small-*.csv --threads 1 --require-proof --save-baseline paper.json \
    --solver frontier --solver qp-active-set --solver bnb:tree=insert --solver bnb:warm_start=false
pointplace compare large-*.csv --threads 1 --require-proof --save-baseline strong.json \
    --solver auto --solver stress
pointplace compare small-complete.csv large-noisy.csv --threads 1 --require-proof --save-baseline lifted.json \
    --solver lifted --solver stress
