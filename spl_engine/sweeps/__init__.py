"""Solve one study under many settings, here or on a cluster, and trace the cost of service. Private."""
