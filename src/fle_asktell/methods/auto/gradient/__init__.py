"""Steps on finite differences: BFGS, cutting planes, and the Jacobian of parts and outputs."""
