"""`resilient-fc install`, and what other commands need to know of the installed service."""
