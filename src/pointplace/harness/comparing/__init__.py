"""Several solvers on one problem: whether they agree with each other, and with a stored baseline."""
