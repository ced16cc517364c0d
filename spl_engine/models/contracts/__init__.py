"""Premium service through dedicated and reserved stock (Alvarez, van der Heijden and Zijm, 2012)."""
