"""Spend a few evaluations to learn what kind of function this is, so the user need not say."""
