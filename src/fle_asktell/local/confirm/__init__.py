"""The tests that a point must pass to be called a minimum, and the verdict on them."""
