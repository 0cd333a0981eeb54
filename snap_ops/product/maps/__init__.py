"""A product warped from its tie points onto a projected grid."""
