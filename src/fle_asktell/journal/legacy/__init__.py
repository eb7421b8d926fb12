"""Readers of what earlier releases stored. Nothing here is written any more."""
