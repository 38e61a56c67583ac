"""What Dutta et al. print."""

import pandas as pd

CITATION = (
    "O. Dutta, M. Saleh, M. Khodaparastan and A. Mohamed, “A Dual-Stage Modeling and Optimization "
    "Framework for Wayside Energy Storage in Electric Rail Transit Systems”, Energies, 2020"
)
KEYS = ["saving_percent", "storage"]
HYBRID = "battery+supercap"

# The ends of the axes in the captions of Figs. 8 to 11. The text says whose they are: the battery
# is the dearest choice, and the supercapacitor the cheapest.
CAPTIONS = pd.DataFrame(
    [
        (15, "battery", 67, 7e5),
        (25, "battery", 109, 11.2e5),
        (35, "battery", 157, 16e5),
        (45, "battery", 198, 20e5),
        (15, "supercap", None, 0.57e5),
        (25, "supercap", None, 0.93e5),
        (35, "supercap", None, 1.3e5),
        (45, "supercap", None, 1.68e5),
    ],
    columns=[*KEYS, "paper_battery_kwh", "paper_investment_cost"],
)
TABLE_1 = pd.DataFrame(
    [
        (15, "battery", 2372.5),
        (15, "supercap", 134),
        (15, "flywheel", 178),
        (45, "battery", 1825),
        (45, "supercap", 293),
        (45, "flywheel", 302),
        (45, HYBRID, 547.5),
    ],
    columns=[*KEYS, "paper_payback_days"],
)
# Table 2 at our four targets. It leaves congestion at 25 % open; section 5.1 settles resiliency.
TABLE_2: dict[str, dict[int, str | None]] = {
    "congestion": {15: "supercap", 25: None, 35: "flywheel", 45: "flywheel"},
    "resiliency": {15: "none", 25: "none", 35: HYBRID, 45: HYBRID},
    "energy": {15: "supercap", 25: HYBRID, 35: HYBRID, 45: HYBRID},
}
