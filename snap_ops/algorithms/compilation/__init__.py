"""Keeping compiled kernels on disk, and compiling the missing ones side by side."""
