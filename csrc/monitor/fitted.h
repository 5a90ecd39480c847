/* Written by `python -m hil.fit`, which docs/fitting.md describes. Do not edit.
 * A noise is a density; "misfit" is the mean square of an innovation. */
FITTED(FOLLOW_S, 5.07);                     /* s; how slowly the attitude follows the autopilot's */
FITTED(DRAG_SAMPLING, 1.95);                /* the drag's noise, per its roughness */
FITTED(THRUST_SAMPLING, 0.14);              /* and the thrust's */
FITTED(VELOCITY_NOISE, 0.00153);            /* m^2/s^3 */
FITTED(VELOCITY_PER_EFFORT, 0.0747);        /* s/m^2 s^2; per squared acceleration and usual misfit */
FITTED(VELOCITY_PER_MISFIT, 0.154);         /* 1/s */
FITTED(VELOCITY_PER_VIBRATION, 0.0457);     /* m^2/s^3 at the vibration that is warned of */
FITTED(BIAS_NOISE, 8.49e-05);               /* m^2/s^5; the logged attitudes had GPS, so this cannot be left to them */
FITTED(BIAS_PER_WANDER, 38.3);              /* m^2/s^5 per squared radian between gyro and autopilot */
FITTED(BIAS_PER_MISFIT, 0.00497);           /* 1/s^3 */
FITTED(BIAS_PER_SPIN, 0.0364);              /* m^2/s^3; per squared turn rate */
FITTED(TURN_PER_MISFIT, 0.37);              /* s/m^2; lets a bad compass be learned */
FITTED(WIND_VARIANCE, 0.396);               /* m^2/s^4; of the wind's drag at take-off */
FITTED(WIND_NOISE, 6.64e-05);               /* m^2/s^5 */
FITTED(WIND_PER_MISFIT, 0.00387);           /* 1/s */
FITTED(WIND_PER_CLIMB, 0.00306);            /* 1/s^3; the wind changes with height */
FITTED(GUST_S, 2.63);                       /* s; how long a gust lasts */
FITTED(GUST_PER_MISFIT, 0.423);             /* ratio of variances */
FITTED(GUST_PER_EFFORT, 0.00931);           /* per squared acceleration */
FITTED(DRAG_DEAD_BAND, 0.956);              /* m^2/s^2; the squared speed from which the coefficient is learned */
FITTED(DRAG_READING, 0.0316);               /* m^2/s^3; noise of the drag */
FITTED(DRAG_OUTLIER, 0.676);                /* the squared innovation, in variances, from which a reading counts less */
FITTED(DRAG_MISFIT_PRIOR, 0.371);           /* m^2/s^4 */
FITTED(ASTRAY_PER_MISFIT, 2.67);            /* how far drag may disagree before the estimate doubts itself */
FITTED(MISFIT_PER_ASTRAY, 2.62);            /* s^2; and how much it then does */
FITTED(GPS_VELOCITY_NOISE, 0.00102);        /* m^2/s */
FITTED(GPS_VELOCITY_PER_MISFIT, 0.0296);    /* s */
FITTED(BOUND_SPREAD, 2.26);                 /* radii per root of the variance, so that the bound holds */
FITTED(FORECAST_GAIN, 1.03);                /* so that the bound reaches the tolerance no sooner than foretold */
FITTED(RESIDUAL_MPS, 0.766);                /* m/s; the floor of the velocity test */
FITTED(RESIDUAL_MEMORY_S, 0.813);           /* s; how slowly its velocity is drawn to that of GPS */
FITTED(RESIDUAL_SMOOTHING_S, 0.727);        /* s */
FITTED(RESIDUAL_PER_LEARNED, 2.74);         /* per usual squared residual */
FITTED(RESIDUAL_PER_VARIANCE, 3.13);        /* per variance of the IMU's velocity */
FITTED(RESIDUAL_PER_ACTIVITY, 3.04);        /* per squared acceleration and squared jitter of the fixes */
FITTED(RESIDUAL_PER_SCATTER, 5.7);          /* how the squared floor grows where fixes are rough */
FITTED(DRIFT_MPS, 4.17);                    /* m/s; the floor of the drift test */
FITTED(DRIFT_SIGMAS, 5.93);                 /* its width in standard deviations */
