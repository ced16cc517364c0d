"""Coverage: how many depots do these response times need? Private."""
