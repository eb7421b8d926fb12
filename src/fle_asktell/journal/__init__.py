"""The durable record of a run: its header, its records, and the file that holds them."""
