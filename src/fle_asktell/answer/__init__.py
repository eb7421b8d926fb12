"""What a run says of its best point: the result, what holds it back, and how sure it is."""
