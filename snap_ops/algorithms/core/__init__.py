"""What the methods share: windows, tiles, samples, block and sliding means, scales, parameters and SIMD."""
