"""Our own JSON files. Each states its format version."""
