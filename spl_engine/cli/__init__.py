"""The `spl` command. Private: its flags and exit statuses are the interface."""

from spl_engine.cli.app import main

__all__ = ["main"]
