"""Explicit SIMD for numba kernels: values that hold 16 pixels of a row, or the 64 of an 8 x 8 block.

LLVM vectorises only innermost loops, and in a window filter those run over the window. With these values
the loop over pixels is the vectorised one, and sums stay in registers. LLVM maps them to whatever the CPU has
(AVX-512, AVX2, NEON). They work only inside kernels and check no bounds.

`vectors` has the types, `lanes` the arithmetic and the rows, and `blocks` the 8 x 8 blocks. Every pixel goes
through the same instructions: a row's last group overlaps the one before it instead of leaving a scalar
tail, so rows must be at least `LANES` long, and no kernel works in place.
"""

LANES = 16
"""Pixels of a row that a kernel handles at once. As float32 they fill a cache line."""
BLOCK_LANES = 64
"""The pixels of an 8 x 8 block."""
