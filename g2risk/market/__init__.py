"""Curves and fixings: what is known on an as-of date."""
