"""The one reader of tables in text, for programs' output and for the history."""
