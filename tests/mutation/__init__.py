"""Shows that the tests notice mistakes in the monitor. `python -m tests.mutation --help` tells how to run it."""
