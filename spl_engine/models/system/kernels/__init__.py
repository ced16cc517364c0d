"""The compiled code. Its equations are in docs/internals/models/system.md."""
