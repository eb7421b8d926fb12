"""Compare the working tree with a stored baseline, run by run, in a few minutes."""
