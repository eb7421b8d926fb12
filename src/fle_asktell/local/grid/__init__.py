"""The descent on a grid: the trust-region loop, with steps and samples that are grid points."""
