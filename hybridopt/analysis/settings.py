"""Runs of release 0.1.0 do not say which variables are settings, so this fills that in."""

from dataclasses import replace

from hybridopt.campaign.record import RunRecord
from hybridopt.problem.definitions import Variable

_BATTERY_AND_SET = (("battery_ah",), ("diesel_kw",))
_ANY_STORE = (("battery_kwh", "supercap_kwh", "flywheel_kwh"),)
# How the names of its bundled systems' settings begin, and the hardware that they need.
_SETTINGS = {
    ("initial_soc", "sm_", "fuzzy_", "ecms_"): (("modules",),),
    ("cutoff_mhz",): (("supercap_cells",),),
    ("charge_above_v", "discharge_below_v"): _ANY_STORE,
    ("max_dod",): (("battery_ah",),),
    ("diesel_start_soc", "diesel_stop_soc"): _BATTERY_AND_SET,
}


def with_settings_marked(record: RunRecord) -> RunRecord:
    if record.system is None or record.versions.get("hybridopt") != "0.1.0":
        return record

    def marked(variable: Variable) -> Variable:
        for starts, needs in _SETTINGS.items():
            if variable.name.startswith(starts) and not variable.control:
                return replace(variable, control=True, needs=needs)
        return variable

    cases = {
        name: case.model_copy(
            update={
                "variables": {n: marked(v) for n, v in case.variables.items()},
                "fixed": {n: marked(v) for n, v in case.fixed.items()},
            }
        )
        for name, case in record.cases.items()
    }
    return record.model_copy(update={"cases": cases})
