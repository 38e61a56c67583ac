"""`python -m hybridopt` is the `hybridopt` command."""

from hybridopt.cli.main import main

if __name__ == "__main__":
    main()
