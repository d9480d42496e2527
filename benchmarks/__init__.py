"""Whole commands, timed beside their peers. Run `make bench`, or `make bench ONLY=exposure`."""
