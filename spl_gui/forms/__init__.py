"""Forms, built from the schema of settings."""
