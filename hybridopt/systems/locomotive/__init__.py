"""A hybrid locomotive that shares power by frequency, after Jaafar et al."""
