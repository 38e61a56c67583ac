"""One folder per kind of system. None imports another."""
