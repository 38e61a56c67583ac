"""Searching and storing: the drivers, their workers and the run folder. It knows no system."""
