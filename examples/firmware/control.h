/* The braking of one position of two retarders. Plain C99: no library, no allocation, no I/O. */
#ifndef CONTROL_H
#define CONTROL_H

#include <stdbool.h>
#include <stdint.h>

enum { RETARDERS = 2, MAX_AXLES = 256 };

struct order {
    uint16_t cut; /* 0 is none */
    uint16_t axles;
    float target_mps, mass_t, length_m, axle_load_t;
};

struct sensors {
    uint16_t time_ms, axles_in, axles_out; /* all wrap, so only differences count */
    float radar_mps;
    bool radar_valid;
    bool manual[RETARDERS];
};

struct retarder {
    uint16_t stage;
    float share;    /* of the full force, as far as the ramp has come */
    float to_share; /* where the ramp ends, */
    float ramp_s;   /* and how soon */
    float late_s;   /* only for DEFECT_LATE_RELEASE */
};

struct control {
    struct order order;
    struct retarder retarder[RETARDERS];
    uint16_t time_ms;
    uint16_t axles_before; /* the counters' value ahead of this cut */
    uint16_t entered, left, stage;
    bool locked; /* the radar has seen this cut */
    float speed_mps;
    float drag_mps2;           /* the deceleration that this cut has shown beyond the usual resistance */
    float wild_s;              /* how long the radar has been far from the estimate */
    float head_m;              /* the first axle, past the entry */
    float behind_m[MAX_AXLES]; /* each axle, behind the first */
};

void control_reset(struct control *c, const struct sensors *in);
void control_begin(struct control *c, const struct order *order, const struct sensors *in);
void control_step(struct control *c, const struct sensors *in);

#endif
