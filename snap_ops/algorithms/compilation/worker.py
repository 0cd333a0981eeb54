"""A process of `CompilerPool`. It compiles the variant that each line of its input names, and answers with a line."""

import gc
import json
import sys
from contextlib import redirect_stdout

from snap_ops.algorithms.compilation.cache import is_on_disk
from snap_ops.algorithms.compilation.pool import KEPT, Variant


def main() -> None:
    gc.set_threshold(100_000)  # the compiler makes many objects that stay, and searching them is in vain
    for line in sys.stdin:
        variant = Variant(*json.loads(line))
        with redirect_stdout(sys.stderr):
            dispatcher = variant.dispatcher()
            dispatcher.compile(variant.signature)
        print(KEPT if is_on_disk(dispatcher, variant.signature) else "lost", flush=True)


if __name__ == "__main__":
    main()
