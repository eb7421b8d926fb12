"""Puts a search behind a run, and gives the caller `search`."""
