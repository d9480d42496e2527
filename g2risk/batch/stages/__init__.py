"""One module for each part of the cube: its layout, and the tasks that fill it."""
