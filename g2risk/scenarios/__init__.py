"""Shock grids, date ranges and random numbers."""
