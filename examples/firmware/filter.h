/* A Kalman filter that learns from the radar how one cut rolls and brakes. Its model is
 *
 *     acceleration = free - drag - grip * brake
 *
 * where `free` comes from the profile and `brake` from the retarders' data sheet. */
#ifndef FILTER_H
#define FILTER_H

#include <stdbool.h>

enum {
    SPEED, /* m/s */
    DRAG,  /* m/s2, beyond the usual resistance; mostly wind */
    GRIP,  /* the force on this cut's wheels over the rated force */
    UNKNOWNS
};

struct filter {
    float value[UNKNOWNS];
    float covariance[UNKNOWNS][UNKNOWNS];
    float drag_drift, grip_drift; /* the variance that each gains in a second */
    float mps2;                   /* the acceleration in the last cycle */
    float wild_s;                 /* how long the radar has been far from the estimate */
    bool locked;                  /* the radar has seen this cut */
};

void filter_begin(struct filter *f, float axles, float mean_load_t, float lightest_load_t);
/* Unless the cut is known to be `rolling` free, its speed says nothing about its drag and its grip. */
void filter_predict(struct filter *f, float free_mps2, float brake_mps2, bool rolling, float dt);
void filter_correct(struct filter *f, float radar_mps, float dt);
/* The sigma of the speed that is left after braking which is rated to take `rated_mps`. */
float filter_doubt_mps(const struct filter *f, float rated_mps);

static inline float clamp(float x, float low, float high) { return x < low ? low : x > high ? high : x; }

#endif
