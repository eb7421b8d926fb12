"""The command `fle-asktell`: a problem file, an external program and a journal."""
