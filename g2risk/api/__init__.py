"""What `price` and `cash_flows` compute in the caller's own process, with no cube."""
