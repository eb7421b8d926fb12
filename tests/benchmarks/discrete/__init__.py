"""Problems with discrete variables: published ones and generated families, beside three peers."""
