"""The window of SPL Planner. Nothing here is public but the `spl-gui` command."""
