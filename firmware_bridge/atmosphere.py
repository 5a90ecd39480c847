"""The International Standard Atmosphere, below 11 km."""

_SEA_LEVEL_PA = 101_325.0
_SCALE_M = 44_330.8
_PRESSURE_EXPONENT = 5.25588


def pressure_altitude_m(pressure_pa: float) -> float:
    return float(_SCALE_M * (1.0 - (pressure_pa / _SEA_LEVEL_PA) ** (1.0 / _PRESSURE_EXPONENT)))


def true_airspeed_mps(equivalent_mps: float, altitude_m: float) -> float:
    density_ratio = (1.0 - min(max(altitude_m, -1000.0), 11_000.0) / _SCALE_M) ** (_PRESSURE_EXPONENT - 1.0)
    return float(equivalent_mps / density_ratio**0.5)
