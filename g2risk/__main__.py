"""`python -m g2risk`."""

from g2risk.cli.main import main

if __name__ == "__main__":
    raise SystemExit(main())
