"""The built-in host: it runs SNAP graphs with no Java."""
