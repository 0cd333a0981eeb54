"""Compiling the kernels and building the tables of the shipped graphs, so that the first run in SNAP is quick."""

from collections.abc import Iterator
from contextlib import contextmanager

from snap_ops.algorithms.compilation.pool import CompilerPool
from snap_ops.algorithms.core import Scan
from snap_ops.algorithms.ice.rules import RULE_BASES
from snap_ops.engine.catalogue import shipped_graphs
from snap_ops.engine.kernel_lists import kernels_of
from snap_ops.formats.cache.fuzzy_tables import fuzzy_surface, rule_table


@contextmanager
def warming_up(scan: Scan) -> Iterator[None]:
    """Compile kernels in the background during the `with` block. Then build the fuzzy tables, and wait for both."""
    with CompilerPool(kernels_of(*shipped_graphs()), scan) as pool:
        yield
        fuzzy_surface()
        for rules in RULE_BASES:
            rule_table(rules)
        pool.wait()
