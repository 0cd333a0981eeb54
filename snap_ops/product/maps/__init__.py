"""Map projection at sea level: choosing a map grid, and resampling a product onto it."""
