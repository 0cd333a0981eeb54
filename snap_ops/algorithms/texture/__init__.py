"""Wavelet noise suppression, ice-texture classes and their diagnostics.

After Shahrezaei and Kim, "Fractal Analysis and Texture Classification of High-Frequency Multiplicative Noise
in SAR Sea-Ice Images Based on a Transform-Domain Image Decomposition Method", IEEE Access, 2020.
"""
