"""GPS-spoofing defence: the flight monitor and the estimator of Yoon et al. 2019."""

__version__ = "0.1.0"
