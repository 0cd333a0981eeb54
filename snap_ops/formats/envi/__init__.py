"""ENVI files, and PolSARpro's folders of them."""
