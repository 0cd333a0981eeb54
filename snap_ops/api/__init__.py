"""The functions that `snap_ops` exports."""
