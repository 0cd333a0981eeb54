"""Telling land from sea, and tracing the line between them."""
