"""Wayside storage for a DC metro or tram, after Dutta et al."""
