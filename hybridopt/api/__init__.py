"""The Python interface, and the one place that knows the systems by name."""
