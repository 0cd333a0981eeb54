"""Running the operators inside ESA SNAP. Only this package imports esa_snappy.

- `setup` installs the operators into SNAP, and checks the installation.
- `adapter` is what SNAP calls to run one of them, and `bridge` converts products and tiles for it.
- `launch` runs a whole graph in SNAP from Python.
- `installation` finds SNAP and its folders, and `properties` reads its configuration files.
"""
