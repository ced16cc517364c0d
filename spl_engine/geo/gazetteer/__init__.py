"""Where postcodes and towns lie, from the GeoNames data that the program carries."""
