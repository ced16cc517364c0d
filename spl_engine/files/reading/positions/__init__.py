"""Where each row is, in WGS 84 or on a plane."""
