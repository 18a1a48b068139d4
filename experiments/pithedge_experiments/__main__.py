"""`python -m pithedge_experiments` is the `pithedge` command."""

from pithedge_experiments.cli import main

if __name__ == "__main__":
    main()
