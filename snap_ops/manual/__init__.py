"""What teaches the product: the demonstration, and reference text generated from the declarations."""
