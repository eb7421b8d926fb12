"""Run the external program for one point, and read its value."""
