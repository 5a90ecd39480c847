/* Ten hours at 400 Hz on a circle 50 km from the origin, with a minute without GPS and ten seconds of spoofing in every
 * ten minutes. Prints the position once a second. Every input is a `float`, so that both builds get the same ones.
 * With an argument, the GPS noise is slightly correlated, which takes the path for any model. */
#include "support.h"

#define RATE_HZ 400L

int main(int count, char **arguments) {
    (void)arguments;
    const float dt = 1.0f / RATE_HZ;
    rfc_estimator_model model = paper_model(dt);
    model.gps_noise[0][1] = model.gps_noise[1][0] = count > 1 ? 1e-5f : 0;
    const double centre[2] = {40000, 30000}, turn_radps = 0.03;
    double position[2] = {40500, 30000}, velocity[2] = {0, 15};
    const rfc_real start[4] = {40500, 30000, 0, 15}, certain[16] = {0};
    rfc_estimator estimator;
    CHECK(rfc_estimator_init(&estimator, &model, start, certain) == RFC_OK);

    for (long k = 1; k <= 10 * 3600 * RATE_HZ; k++) {
        const long second = k / RATE_HZ % 600;
        rfc_real control[2], gps[2], imu[2];
        for (int i = 0; i < 2; i++) {
            control[i] = (float)(turn_radps * turn_radps * (centre[i] - position[i]));
            const double change = (double)dt * (double)control[i];
            position[i] += (double)dt * velocity[i];
            velocity[i] += change;
            gps[i] = (float)(position[i] + 0.0316 * noise() + (second >= 100 && second < 110 ? 100 : 0));
            imu[i] = (float)(change + 0.0316 * noise());
        }
        CHECK(rfc_estimator_step(&estimator, control, second >= 300 && second < 360 ? NULL : gps, imu) == RFC_OK);
        double covariance[16];
        for (int i = 0; i < 16; i++) {
            covariance[i] = (double)estimator.estimate.covariance[i / 4][i % 4];
        }
        CHECK(is_positive_definite(covariance, 4));
        if ((k + 1) % RATE_HZ == 0) {
            printf("%.4f %.4f %d\n", (double)estimator.estimate.state[0], (double)estimator.estimate.state[1],
                   (int)estimator.estimate.mode);
        }
    }
    return 0;
}
