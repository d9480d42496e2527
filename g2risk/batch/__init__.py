"""A job as a graph of tasks, and the clusters that run it."""
