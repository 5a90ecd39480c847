"""Injects attacks into recorded flights and scores the monitor."""
