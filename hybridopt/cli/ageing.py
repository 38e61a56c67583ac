"""`hybridopt ageing`: a battery's cycles and life from a log of its charge."""

import json
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

_Text = str | None


def ageing(
    soc_file: Annotated[
        Path, typer.Argument(metavar="SOC_FILE", help="A table of time and state of charge.")
    ],
    battery: Annotated[
        str,
        Option(
            metavar="NAME",
            help="BGEL1, BGEL2, BGEL3, BS1, BS2, BS3, LTO, NMC, LFP, Ni-Cd, or a file with a "
            "maker's table of depth and cycles.",
        ),
    ],
    as_json: Annotated[bool, Option("--json", help="Print the result as JSON.")] = False,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Also write the cycles and plots here.")
    ] = None,
    gate: Annotated[
        float | None,
        Option(help="Ripples up to this fraction are not cycles. Default: 0.01, after denoising."),
    ] = None,
    calendar_years: Annotated[
        float | None, Option(help="Life with no cycling. Default: the battery's.")
    ] = None,
    law: Annotated[
        _Text,
        Option(
            "--law",
            help="paper, measured, or a file of ageing tests to fit. Default: paper, or measured "
            "if --cycles or a temperature is given.",
        ),
    ] = None,
    cycles: Annotated[
        float | None, Option(help="A datasheet's life in full cycles, at 1C and 25 °C.")
    ] = None,
    temperature_c: Annotated[
        float | None, Option(help="Of the cells. Default: with --law the log's column, or else 20.")
    ] = None,
    repeating: Annotated[
        bool, Option("--repeating", help="The log is one period of a duty; close its cycles.")
    ] = False,
    soc_column: Annotated[_Text, Option(help="Header of the charge.")] = None,
    soc_unit: Annotated[_Text, Option(help="fraction or %.")] = None,
    temperature_column: Annotated[_Text, Option(help="Header of the cells' temperature.")] = None,
    temperature_unit: Annotated[_Text, Option(help="C, F or K.")] = None,
    time_column: Annotated[_Text, Option(help="Header of the time.")] = None,
    time_unit: Annotated[_Text, Option(help="s, ms, min, h, d, excel or unix.")] = None,
    time_zone: Annotated[_Text, Option(help="Zone of the dates, such as Europe/Paris.")] = None,
    day_first: Annotated[
        bool | None, Option("--day-first/--month-first", help="How to read 01/02/2024.")
    ] = None,
    step_s: Annotated[
        float | None, Option(help="Time between rows, for a log with no time column.")
    ] = None,
    max_gap_s: Annotated[
        float | None, Option(help="A longer silence is left out of the duration. Default: a day.")
    ] = None,
    decimal: Annotated[_Text, Option(help="The decimal mark: . or ,")] = None,
    encoding: Annotated[_Text, Option(help="The file's encoding, such as cp1250.")] = None,
    sheet: Annotated[_Text, Option(help="The sheet of a workbook.")] = None,
) -> None:
    """Count the cycles of a state-of-charge log, and give the battery's damage and life."""
    from hybridopt.api.ageing import assess_log

    keys = {
        "soc_column": soc_column,
        "soc_unit": soc_unit,
        "temperature_column": temperature_column,
        "temperature_unit": temperature_unit,
        "time_column": time_column,
        "time_unit": time_unit,
        "time_zone": time_zone,
        "day_first": day_first,
        "step_s": step_s,
        "max_gap_s": max_gap_s,
        "decimal": decimal,
        "encoding": encoding,
        "sheet": sheet,
    }
    given = {
        "ageing": law,
        "cycles": cycles,
        "calendar_years": calendar_years,
        "temperature_c": temperature_c,
    }
    result = assess_log(soc_file, battery, gate, given, repeating, keys, "--")
    if out is not None:
        result.save(out)
    whole = result.summary | {"histogram": result.histogram.to_dict("records")}
    print(json.dumps(whole, indent=2, allow_nan=False) if as_json else result)
