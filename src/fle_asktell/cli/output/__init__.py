"""What the commands print and write, in the problem file's own names."""
