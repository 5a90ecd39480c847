"""The benchmark command, `python -m hil.bench`."""
