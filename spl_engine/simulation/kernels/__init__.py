"""The compiled event loops. Each replays a stretch of calls that were drawn beforehand; time is in years."""
