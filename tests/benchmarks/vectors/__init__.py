"""Problems whose values are vectors: parts of a fit or a worst case, and outputs with limits."""
