"""`python -m snap_ops` is the snap-ops command."""

from snap_ops.cli import main

if __name__ == "__main__":
    main()
