"""Trades, and the cash-flow tables that they turn into."""
