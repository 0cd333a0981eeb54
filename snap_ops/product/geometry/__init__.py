"""Where a product's pixels lie, and cutting or averaging them."""
