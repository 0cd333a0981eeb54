"""What the worker tells the operators that SNAP runs in its process."""

SIDE_FILE_DRAFTS: dict[str, str] = {}
"""Where to write each side file, so that the parent process can put it in place together with the product."""
