"""The durable record of a run: its format, the file that holds it, and how to open it."""
