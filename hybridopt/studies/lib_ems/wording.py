"""The words that both forms of the study use."""

from hybridopt.studies.content import with_paper_headings

TERMS = {
    "LTO, NMC, LFP": "Li-ion cells: lithium titanate, nickel manganese cobalt, and iron phosphate.",
    "PF": "Power follower. The gensets (diesel generators) hold their most efficient load.",
    "IPF-CS, IPF-CD": "Improved power followers, which sustain or deplete the battery's charge.",
    "SM, FL": "A state machine that switches rule by the charge, and a fuzzy-logic controller.",
    "GA-SM, GA-FL": "The same two, with their thresholds tuned by a genetic algorithm.",
    "DP": "Dynamic programming: the least fuel, knowing the whole trip. It cannot be deployed.",
    "p.u.": "Per unit: as a share of the conventional unit, which has no battery. 0.96 saves 4 %.",
}
EXTRA_TERMS = {
    "ECMS, DP-COST": "Equivalent-consumption minimisation, and DP that also prices battery wear."
}
HEADINGS = with_paper_headings(
    {
        "lcc_pu": "Cost (p.u.)",
        "fuel_pu": "Fuel (p.u.)",
        "genset_kw": "Gensets (kW)",
        "battery_kwh": "Battery (kWh)",
        "battery_life_years": "Battery life (years)",
        "replacements": "Replacements",
        "feasible": "Feasible",
    }
) | {
    "strategy": "Strategy",
    "chemistry": "Chemistry",
    "paper_note": "Paper: note",
    "paper_comparable": "Comparable",
    "used_for_inference": "Used for inference",
    "best_lines_lcc_pu_min": "Best lines: least cost",
    "best_lines_lcc_pu_max": "Best lines: most cost",
    "best_lines_fuel_pu_min": "Best lines: least fuel",
    "best_lines_fuel_pu_max": "Best lines: most fuel",
    "line": "Line",
    "unwired_kwh": "Energy off the wire (kWh a trip)",
    "unwired_mean_kw": "Mean power off the wire (kW)",
    "unwired_peak_kw": "Peak off the wire (kW)",
    "trip_hours": "Trip (h)",
    "conventional_l_per_day": "Conventional unit (L/day)",
    "middle_load": "Middle load",
    "best_load": "Best load",
    "score": "Score on the LTO rows",
    "inferred_lcc_pu": "Inferred rows: cost distance",
    "inferred_fuel_pu": "Inferred rows: fuel distance",
    "predicted_lcc_pu": "Predicted rows: cost distance",
    "predicted_fuel_pu": "Predicted rows: fuel distance",
    "findings": "Findings that hold",
}
