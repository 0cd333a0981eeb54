"""Running a graph in SNAP from Python, in a process of its own."""
