"""What `adapter` needs inside SNAP's Java process, to translate products, tiles, threads and messages."""
