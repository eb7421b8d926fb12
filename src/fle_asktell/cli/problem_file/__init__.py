"""Read and check the problem file, and turn it into the library's arguments."""
