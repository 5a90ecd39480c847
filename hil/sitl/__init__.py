"""Drives a real ArduCopter or PX4 whose sensors are simulated: launching, lockstep, weather, GPS and truth."""
