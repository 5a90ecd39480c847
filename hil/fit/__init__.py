"""Fits the monitor's constants to real flights, and cross-validates them. Run it as `python -m hil.fit`."""
