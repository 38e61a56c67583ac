"""Search drivers, workers and the run store. Knows SizingProblem and no system."""
