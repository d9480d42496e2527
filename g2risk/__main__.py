"""`python -m g2risk`."""

from g2risk.cli.main import program

if __name__ == "__main__":
    program()
