"""Reading and writing products."""
