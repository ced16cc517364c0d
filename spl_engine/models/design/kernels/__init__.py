"""The compiled code. Its equations are in docs/internals/models/design.md. It returns early once `halt[0]` is set."""
