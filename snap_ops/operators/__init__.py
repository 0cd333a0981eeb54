"""The operators, one a module, and the `contract` that both hosts run them by."""
