"""Our own JSON and CSV files."""
