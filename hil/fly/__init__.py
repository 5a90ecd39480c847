"""`resilient-fc fly`: closed-loop tests of the real daemon, scored against the simulator's truth."""
