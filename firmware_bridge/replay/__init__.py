"""`resilient-fc replay`: the monitor over recorded flights."""
