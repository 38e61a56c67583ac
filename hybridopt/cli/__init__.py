"""The command line: parse, call, print. Commands import their work when they run."""
