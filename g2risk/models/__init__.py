"""Short-rate models behind one affine protocol."""
