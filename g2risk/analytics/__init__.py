"""Risk figures: arrays in, arrays out."""
