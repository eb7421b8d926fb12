"""Where descents start, and how long each runs."""
