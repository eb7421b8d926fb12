"""Text for people: messages, the names in them, and tables."""
