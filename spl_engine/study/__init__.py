"""The immutable study, its settings and its checks. Private."""
