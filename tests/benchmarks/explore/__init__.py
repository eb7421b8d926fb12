"""Problems with many minima and no start, beside five global solvers."""
