"""An off-grid site with PV, wind, a diesel generator and a battery."""
