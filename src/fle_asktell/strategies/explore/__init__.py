"""`explore`: many short descents, of which only the best is confirmed."""
