"""How solver time and memory grow with the variables, the rows and the length of a run."""
