"""Lines as roads: which can be driven, how fast, and which way."""
