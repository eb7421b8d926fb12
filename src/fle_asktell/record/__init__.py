"""What a run has on record: the events, the table of evaluations, and their order."""
