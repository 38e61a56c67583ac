"""How results are written and drawn, the same way for every system."""
