"""The subcommands, and the study that they work on: its place, its run and its journal."""
