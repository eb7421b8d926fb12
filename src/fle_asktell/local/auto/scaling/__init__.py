"""Choose the unit of each variable, and tell when it no longer suits the function."""
