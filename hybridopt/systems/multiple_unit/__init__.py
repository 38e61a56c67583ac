"""A hybrid diesel-electric multiple unit with catenary sections, after Olmos et al."""
