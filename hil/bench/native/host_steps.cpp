// One step of each contender, in float, on the same readings.
//
//     steps ROUNDS         prints "name nanoseconds" for each: the best of ROUNDS passes, taken in turn
//     steps ROUNDS NAME    runs that one only, for callgrind
#include "workload.h"

#include <algorithm>
#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <functional>
#include <string>
#include <vector>

struct Contender {
    std::string name;
    std::function<void()> pass;
    double best_ns = 1e30;
};

static void require(bool condition) {
    if (!condition) {
        std::abort();
    }
}

static Contender core(const char *name, const rfc_estimator_model &model) {
    const float zeros[16] = {};
    rfc_estimator estimator;
    require(rfc_estimator_init(&estimator, &model, zeros, zeros) == RFC_OK);
    return {name, [estimator]() mutable {
                for (const auto &reading : READINGS) {
                    require(rfc_estimator_step(&estimator, reading[0], reading[1], reading[2]) == RFC_OK);
                    require(estimator.estimate.mode == RFC_MODE_NORMAL);
                }
            }};
}

#ifdef WITH_EIGEN
#include <Eigen/Dense>

// A plain Kalman filter with four measurements: no relative sensor, detector or checks.
struct EigenFilter {
    Eigen::Matrix4f A, H, Q, R = Eigen::Matrix4f::Zero(), P = Eigen::Matrix4f::Zero();
    Eigen::Matrix<float, 4, 2> B;
    Eigen::Vector4f x = Eigen::Vector4f::Zero();

    __attribute__((noinline)) void step(const Eigen::Vector2f &u, const Eigen::Vector4f &z) {
        x = A * x + B * u;
        P = A * P * A.transpose() + Q;
        const Eigen::Matrix4f PHt = P * H.transpose();
        const Eigen::Matrix4f S = H * PHt + R;
        const Eigen::Matrix4f K = PHt * S.inverse();
        x += K * (z - H * x);
        const Eigen::Matrix4f kept = Eigen::Matrix4f::Identity() - K * H;
        P = kept * P * kept.transpose() + K * R * K.transpose();
    }
};

template <int Rows, int Columns> static auto matrix(const float (&m)[Rows][Columns]) {
    return Eigen::Map<const Eigen::Matrix<float, Rows, Columns, Eigen::RowMajor>>(m[0]);
}

static Contender eigen(const rfc_estimator_model &model) {
    EigenFilter filter;
    filter.A = matrix(model.transition);
    filter.B = matrix(model.control);
    filter.H << matrix(model.gps_output), matrix(model.imu_output);
    filter.Q = matrix(model.process_noise);
    filter.R.topLeftCorner<2, 2>() = matrix(model.gps_noise);
    filter.R.bottomRightCorner<2, 2>() = matrix(model.imu_noise);
    return {"eigen", [filter]() mutable {
                for (const auto &r : READINGS) {
                    filter.step({r[0][0], r[0][1]}, {r[1][0], r[1][1], r[2][0], r[2][1]});
                }
                require(filter.x.allFinite());
            }};
}
#endif

#ifdef WITH_OPENCV
#include <opencv2/video/tracking.hpp>

template <int Rows, int Columns> static cv::Mat mat(const float (&m)[Rows][Columns]) {
    return cv::Mat(cv::Matx<float, Rows, Columns>(m[0]));
}

static Contender opencv(const rfc_estimator_model &model) {
    cv::KalmanFilter filter(4, 4, 2, CV_32F);
    filter.transitionMatrix = mat(model.transition);
    filter.controlMatrix = mat(model.control);
    cv::vconcat(mat(model.gps_output), mat(model.imu_output), filter.measurementMatrix);
    filter.processNoiseCov = mat(model.process_noise);
    mat(model.gps_noise).copyTo(filter.measurementNoiseCov(cv::Rect(0, 0, 2, 2)));
    mat(model.imu_noise).copyTo(filter.measurementNoiseCov(cv::Rect(2, 2, 2, 2)));
    return {"opencv", [filter]() mutable {
                for (const auto &r : READINGS) {
                    filter.predict(cv::Mat(2, 1, CV_32F, const_cast<float *>(r[0])));
                    filter.correct(cv::Mat(4, 1, CV_32F, const_cast<float *>(r[1])));
                }
                require(cv::checkRange(filter.statePost));
            }};
}
#endif

// Callgrind counts inside this function only.
extern "C" __attribute__((noinline)) void timed_pass(Contender &contender) {
    const auto start = std::chrono::steady_clock::now();
    contender.pass();
    const std::chrono::duration<double, std::nano> taken = std::chrono::steady_clock::now() - start;
    contender.best_ns = std::min(contender.best_ns, taken.count() / STEPS);
}

int main(int count, char **arguments) {
    require(count == 2 || count == 3);
    std::vector<Contender> contenders = {core("any", MODELS[0]), core("paper", MODELS[1])};
#ifdef WITH_EIGEN
    contenders.push_back(eigen(MODELS[0]));
#endif
#ifdef WITH_OPENCV
    contenders.push_back(opencv(MODELS[0]));
#endif
    for (int round = std::atoi(arguments[1]); round > 0; round--) {
        for (auto &contender : contenders) {
            if (count == 2 || contender.name == arguments[2]) {
                timed_pass(contender);
            }
        }
    }
    for (const auto &contender : contenders) {
        std::printf("%s %g\n", contender.name.c_str(), contender.best_ns);
    }
}
