"""What SNAP shows on top of a product: vector layers, masks and colours."""
