"""Steps on finite differences. `step` has the one iteration, with BFGS or with cutting planes."""
