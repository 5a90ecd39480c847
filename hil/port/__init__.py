"""Builds the firmware port, runs it under QEMU, and measures it."""
