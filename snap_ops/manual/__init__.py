"""What explains: the demonstration, the generated reference, and the description of a product."""
