/* Written by `python -m hil.fit`, which docs/fitting.md describes. Do not edit.
 * A noise is a density; "misfit" is the mean square of an innovation. */
FITTED(FOLLOW_S, 3.75);                     /* s; how slowly the attitude follows the autopilot's */
FITTED(DRAG_SAMPLING, 0.797);               /* share of the drag's roughness that is noise */
FITTED(THRUST_SAMPLING, 0.0582);            /* and of the thrust's */
FITTED(VELOCITY_NOISE, 0.00162);            /* m^2/s^3 */
FITTED(VELOCITY_PER_EFFORT, 0.0369);        /* s/m^2 s^2; per squared acceleration and usual misfit */
FITTED(VELOCITY_PER_MISFIT, 0.647);         /* 1/s */
FITTED(VELOCITY_PER_VIBRATION, 0.0395);     /* m^2/s^3 at the vibration that is warned of */
FITTED(BIAS_NOISE, 5.63e-05);               /* m^2/s^5; the logged attitudes had GPS, so this cannot be left to them */
FITTED(BIAS_PER_WANDER, 62.1);              /* m^2/s^5 per squared radian between gyro and autopilot */
FITTED(BIAS_PER_MISFIT, 0.00182);           /* 1/s^3 */
FITTED(BIAS_PER_SPIN, 0.0201);              /* m^2/s^3; per squared turn rate */
FITTED(TURN_PER_MISFIT, 0.256);             /* s/m^2; lets a bad compass be learned */
FITTED(WIND_VARIANCE, 1.2);                 /* m^2/s^4; of the wind's drag at take-off */
FITTED(WIND_NOISE, 0.000366);               /* m^2/s^5 */
FITTED(WIND_PER_MISFIT, 0.00341);           /* 1/s */
FITTED(WIND_PER_CLIMB, 0.00281);            /* 1/s^3; the wind changes with height */
FITTED(GUST_S, 0.86);                       /* s; how long a gust lasts */
FITTED(GUST_PER_MISFIT, 2.27);              /* ratio of variances */
FITTED(GUST_PER_EFFORT, 0.0204);            /* per squared acceleration */
FITTED(GUST_PER_SPEED, 0.000517);           /* 1/s^2 */
FITTED(DRAG_PRIOR, 0.456);                  /* 1/s; the drag coefficient until it is learned */
FITTED(LEAST_DRAG, 0.237);                  /* 1/s; a small one turns every gust into a large error of velocity */
FITTED(DRAG_CURVATURE, 0.0473);             /* s^2/m */
FITTED(DRAG_DEAD_BAND, 4.86);               /* m^2/s^2; the squared speed from which the coefficient is learned */
FITTED(DRAG_READING, 0.126);                /* m^2/s^3; noise of the drag */
FITTED(DRAG_OUTLIER, 0.825);                /* the squared innovation, in variances, from which a reading counts less */
FITTED(DRAG_MISFIT_PRIOR, 0.301);           /* m^2/s^4 */
FITTED(ASTRAY_PER_MISFIT, 3.53);            /* how far drag may disagree before the estimate doubts itself */
FITTED(MISFIT_PER_ASTRAY, 8.48);            /* s^2; and how much it then does */
FITTED(GPS_VELOCITY_NOISE, 0.00184);        /* m^2/s */
FITTED(GPS_VELOCITY_PER_MISFIT, 0.134);     /* s */
FITTED(BOUND_SPREAD, 2.06);                 /* radii per root of the variance, so that the bound holds */
FITTED(FORECAST_GAIN, 0.292);               /* so that the bound reaches the tolerance no sooner than foretold */
FITTED(RESIDUAL_MPS, 0.786);                /* m/s; the floor of the velocity test */
FITTED(RESIDUAL_MEMORY_S, 0.908);           /* s; how slowly its velocity is drawn to that of GPS */
FITTED(RESIDUAL_SMOOTHING_S, 0.755);        /* s */
FITTED(RESIDUAL_PER_LEARNED, 2.98);         /* per usual squared residual */
FITTED(RESIDUAL_PER_VARIANCE, 4.02);        /* per variance of the IMU's velocity */
FITTED(RESIDUAL_PER_ACTIVITY, 3.89);        /* per squared acceleration and squared jitter of the fixes */
FITTED(RESIDUAL_PER_SCATTER, 7.64);         /* how the squared floor grows where fixes are rough */
FITTED(DRIFT_MPS, 4.3);                     /* m/s; the floor of the drift test */
FITTED(DRIFT_SIGMAS, 4.49);                 /* its width in standard deviations */
