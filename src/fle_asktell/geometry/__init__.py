"""Pure functions on polyhedra. Nothing here evaluates the objective or keeps state."""
