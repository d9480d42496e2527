"""From market quotes to curves and model parameters."""
