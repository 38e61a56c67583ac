"""The one place that knows the systems by name. It imports nothing, so `--help` may use it."""

# Each system's SystemProblem, by its path in systems/. Its bundled problem is problems/NAME.
SYSTEMS = {
    "multiple-unit": "multiple_unit.problem.MultipleUnitProblem",
    "wayside": "wayside.problem.WaysideProblem",
    "wayside-stage1": "wayside.stage1.problem.Stage1Problem",
    "microgrid": "microgrid.problem.MicrogridProblem",
    "locomotive": "locomotive.problem.LocomotiveProblem",
}
# Further bundled problems, each in problems/NAME.
EXAMPLES = ("grid-site", "branch-line")
BUNDLED = ", ".join([*SYSTEMS, *EXAMPLES])
