/* Written by `python -m hil.fit`, which docs/fitting.md describes. Do not edit.
 * A noise is a density; "misfit" is the mean square of an innovation. */
FITTED(FOLLOW_S, 5.29);                     /* s; how slowly the attitude follows the autopilot's */
FITTED(DRAG_SAMPLING, 0.506);               /* share of the drag's roughness that is noise */
FITTED(THRUST_SAMPLING, 0.0801);            /* and of the thrust's */
FITTED(VELOCITY_NOISE, 0.00133);            /* m^2/s^3 */
FITTED(VELOCITY_PER_EFFORT, 0.097);         /* s/m^2 s^2; per squared acceleration and usual misfit */
FITTED(VELOCITY_PER_MISFIT, 0.437);         /* 1/s */
FITTED(VELOCITY_PER_VIBRATION, 0.0449);     /* m^2/s^3 at the vibration that is warned of */
FITTED(BIAS_NOISE, 8.7e-05);                /* m^2/s^5; the logged attitudes had GPS, so this cannot be left to them */
FITTED(BIAS_PER_WANDER, 42.7);              /* m^2/s^5 per squared radian between gyro and autopilot */
FITTED(BIAS_PER_MISFIT, 0.00199);           /* 1/s^3 */
FITTED(BIAS_PER_SPIN, 0.0163);              /* m^2/s^3; per squared turn rate */
FITTED(TURN_PER_MISFIT, 0.249);             /* s/m^2; lets a bad compass be learned */
FITTED(WIND_VARIANCE, 0.314);               /* m^2/s^4; of the wind's drag at take-off */
FITTED(WIND_NOISE, 8.33e-05);               /* m^2/s^5 */
FITTED(WIND_PER_MISFIT, 0.0157);            /* 1/s */
FITTED(WIND_PER_CLIMB, 0.000262);           /* 1/s^3; the wind changes with height */
FITTED(GUST_S, 1.17);                       /* s; how long a gust lasts */
FITTED(GUST_PER_MISFIT, 1.64);              /* ratio of variances */
FITTED(GUST_PER_EFFORT, 0.00661);           /* per squared acceleration */
FITTED(DRAG_CURVATURE, 0.12);               /* s^2/m */
FITTED(DRAG_DEAD_BAND, 9.28);               /* m^2/s^2; the squared speed from which the coefficient is learned */
FITTED(DRAG_READING, 0.0928);               /* m^2/s^3; noise of the drag */
FITTED(DRAG_OUTLIER, 0.928);                /* the squared innovation, in variances, from which a reading counts less */
FITTED(DRAG_MISFIT_PRIOR, 0.148);           /* m^2/s^4 */
FITTED(ASTRAY_PER_MISFIT, 3.50);            /* how far drag may disagree before the estimate doubts itself */
FITTED(MISFIT_PER_ASTRAY, 4.28);            /* s^2; and how much it then does */
FITTED(GPS_VELOCITY_NOISE, 0.00306);        /* m^2/s */
FITTED(GPS_VELOCITY_PER_MISFIT, 0.0706);    /* s */
FITTED(BOUND_SPREAD, 2.00);                 /* radii per root of the variance, so that the bound holds */
FITTED(FORECAST_GAIN, 0.359);               /* so that the bound reaches the tolerance no sooner than foretold */
FITTED(RESIDUAL_MPS, 0.865);                /* m/s; the floor of the velocity test */
FITTED(RESIDUAL_MEMORY_S, 1.06);            /* s; how slowly its velocity is drawn to that of GPS */
FITTED(RESIDUAL_SMOOTHING_S, 0.798);        /* s */
FITTED(RESIDUAL_PER_LEARNED, 2.89);         /* per usual squared residual */
FITTED(RESIDUAL_PER_VARIANCE, 3.88);        /* per variance of the IMU's velocity */
FITTED(RESIDUAL_PER_ACTIVITY, 4.23);        /* per squared acceleration and squared jitter of the fixes */
FITTED(RESIDUAL_PER_SCATTER, 8.85);         /* how the squared floor grows where fixes are rough */
FITTED(DRIFT_MPS, 5.13);                    /* m/s; the floor of the drift test */
FITTED(DRIFT_SIGMAS, 4.39);                 /* its width in standard deviations */
