"""Products as xarray Datasets, and back."""
