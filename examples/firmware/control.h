/* The braking of one position of two retarders. Plain C99: no library, no allocation, no I/O. */
#ifndef CONTROL_H
#define CONTROL_H

#include <stdbool.h>
#include <stdint.h>

#include "filter.h"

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
    bool occupied; /* the first retarder's track circuit */
    bool manual[RETARDERS], released[RETARDERS];
};

struct retarder {
    uint16_t stage;
    float valve, share; /* of the full force, after the first lag and after both */
    float stuck_s;      /* how long it has stayed released against its command */
    float late_s;       /* only for DEFECT_LATE_RELEASE */
};

struct control {
    struct order order;
    struct retarder retarder[RETARDERS];
    struct filter filter;
    uint16_t time_ms;
    uint16_t axles_before; /* the exit's count ahead of this cut */
    uint16_t miscount;     /* the entry's count less the exit's, when the position was last empty */
    uint16_t entered, left, stage;
    float radar_mps;           /* the last reading */
    float head_m;              /* the first axle, past the entry */
    float behind_m[MAX_AXLES]; /* each axle, behind the first */
};

void control_reset(struct control *c, const struct sensors *in);
void control_begin(struct control *c, const struct order *order, const struct sensors *in);
void control_step(struct control *c, const struct sensors *in);

#endif
