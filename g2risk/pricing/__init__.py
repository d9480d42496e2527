"""Cash-flow tables and model states in, values out."""
