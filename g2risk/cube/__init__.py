"""The zarr cube: its layout, and how it is written, checked and opened."""
