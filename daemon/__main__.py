"""`python -m reliad.daemon` is the `reliad` command."""

from reliad.daemon.cli import main

if __name__ == "__main__":
    main()
