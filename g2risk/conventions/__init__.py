"""Tenors, calendars, day counts, schedules and rate indices."""
