"""Fronts, indicators, plots and reports, made from the run store."""
