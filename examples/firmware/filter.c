#include "filter.h"

/* What to expect of a full wagon, and how much more of an empty one. Friction is higher at the low pressure of
 * a low stage, and erratic because the beams may lift a light wheel. Wind also acts most on a light wagon. */
static const float FULL_AXLE_T = 23.0f, EMPTY_AXLE_T = 5.75f;
static const float EMPTY_GRIP = 0.3f, GRIP_SIGMA = 0.16f, EMPTY_GRIP_SIGMA = 0.6f;
static const float DRAG_SIGMA = 0.008f, EMPTY_DRAG_SIGMA = 0.03f;

/* How far the truth strays from the model in a second, as sigmas. The profile misleads most before the cut rolls
 * free at a known place, and when its load is uneven. */
static const float SPEED_DRIFT = 0.02f, APPROACH_DRIFT = 0.2f, BRAKING_DRIFT = 0.07f;
static const float GRIP_DRIFT = 0.015f, DRAG_DRIFT = 0.004f, UNEVEN_DRAG_DRIFT = 0.02f;

/* This is more than the noise of one reading, since part of the radar's error lasts for several. */
static const float RADAR_SIGMA = 0.12f;
/* A reading this far off is a spike or the echo of another cut, unless such readings last. */
static const float WILD_SIGMAS = 3.0f, LONGEST_WILD_S = 0.4f;

static float square(float x) { return x * x; }

/* Heron's method, since the board has no maths library. It is close enough from 0.0001 to 10. */
static float root(float x)
{
    float y = 0.2f + x;
    for (int i = 0; i < 6; i++)
        y = (y + x / y) / 2;
    return y;
}

static void assume(struct filter *f, int unknown, float value, float sigma)
{
    for (int i = 0; i < UNKNOWNS; i++)
        f->covariance[unknown][i] = f->covariance[i][unknown] = 0;
    f->value[unknown] = value;
    f->covariance[unknown][unknown] = square(sigma);
}

void filter_begin(struct filter *f, float axles, float mean_load_t, float lightest_load_t)
{
    const float empty = clamp((FULL_AXLE_T / mean_load_t - 1) / (FULL_AXLE_T / EMPTY_AXLE_T - 1), 0, 1);
    const float uneven = clamp(1 - lightest_load_t / mean_load_t, 0, 1);
    const float wagons = axles / 4; /* their differences average out */

    assume(f, SPEED, 0, 0);
    assume(f, DRAG, 0, DRAG_SIGMA + EMPTY_DRAG_SIGMA * empty);
    assume(f, GRIP, 1 + EMPTY_GRIP * empty, GRIP_SIGMA + EMPTY_GRIP_SIGMA * empty);
    f->drag_drift = square(DRAG_DRIFT + UNEVEN_DRAG_DRIFT * uneven) / wagons;
    f->grip_drift = square(GRIP_DRIFT) / wagons;
    f->locked = false;
    f->wild_s = 0;
}

/* The model carries the estimate forward, so smoothing the radar adds no lag under braking. */
void filter_predict(struct filter *f, float free_mps2, float brake_mps2, bool rolling, float dt)
{
    float(*p)[UNKNOWNS] = f->covariance;

    f->mps2 = free_mps2 - f->value[DRAG] - f->value[GRIP] * brake_mps2;
    f->value[SPEED] = clamp(f->value[SPEED] + f->mps2 * dt, 0, 20);
    if (!rolling) {
        p[SPEED][SPEED] += square(APPROACH_DRIFT) * dt;
        return;
    }
    for (int i = 0; i < UNKNOWNS; i++)
        p[SPEED][i] -= (p[DRAG][i] + brake_mps2 * p[GRIP][i]) * dt;
    for (int i = 0; i < UNKNOWNS; i++)
        p[i][SPEED] -= (p[i][DRAG] + brake_mps2 * p[i][GRIP]) * dt;
    p[SPEED][SPEED] += (square(SPEED_DRIFT) + square(BRAKING_DRIFT * brake_mps2)) * dt;
    p[DRAG][DRAG] += f->drag_drift * dt;
    p[GRIP][GRIP] += f->grip_drift * dt;
}

void filter_correct(struct filter *f, float radar_mps, float dt)
{
    float(*p)[UNKNOWNS] = f->covariance;
    const float surprise_mps = radar_mps - f->value[SPEED];
    const float variance = p[SPEED][SPEED] + square(RADAR_SIGMA);
    const bool wild = square(surprise_mps) > square(WILD_SIGMAS) * variance;

    f->wild_s = wild ? f->wild_s + dt : 0;
    if (!f->locked || f->wild_s > LONGEST_WILD_S) {
        assume(f, SPEED, radar_mps, RADAR_SIGMA);
        f->locked = true;
        f->wild_s = 0;
    } else if (!wild) {
        const float with_speed[UNKNOWNS] = {p[SPEED][SPEED], p[SPEED][DRAG], p[SPEED][GRIP]};
        for (int i = 0; i < UNKNOWNS; i++) {
            f->value[i] += with_speed[i] * surprise_mps / variance;
            for (int j = 0; j < UNKNOWNS; j++)
                p[i][j] -= with_speed[i] * with_speed[j] / variance;
        }
        f->value[GRIP] = clamp(f->value[GRIP], 0.3f, 5);
    }
}

float filter_doubt_mps(const struct filter *f, float rated_mps)
{
    return root(f->covariance[SPEED][SPEED] + f->covariance[GRIP][GRIP] * square(rated_mps));
}
