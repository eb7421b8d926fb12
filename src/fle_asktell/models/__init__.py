"""Pure functions that model the objective from its values."""
