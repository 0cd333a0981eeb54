"""Simulating raw SAR echoes from an image and focusing them again, after Shahrezaei and Kim (2020)."""
