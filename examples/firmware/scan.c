/* The register map, which wiring.toml describes to the bench, and the loop that serves it. */
#include "scan.h"

#include "control.h"

enum { INPUTS_AT = 100, OUTPUTS_AT = 200 };
enum {
    TICK, STATE, RUN, TIME_MS, STATUS, RADAR_CKMH, AXLES_IN, AXLES_OUT, CUT, CYCLIC_INPUTS,
    TARGET_CKMH = CYCLIC_INPUTS, AXLES, MASS_100KG, LENGTH_CM, AXLE_LOAD_KG, ALL_INPUTS
};
enum { STAGE_A, STAGE_B, ACK, OUTPUTS };
enum {
    RADAR_FAULT = 1 << 0, OCCUPIED_A = 1 << 1,
    MANUAL_A = 1 << 4, MANUAL_B = 1 << 5, RELEASED_A = 1 << 6, RELEASED_B = 1 << 7
};
enum { WAITING, RUNNING, FINISHED };

static const float CKMH_PER_MPS = 360; /* speeds are in 0.01 km/h */

static struct sensors sensors_of(const uint16_t *in)
{
    return (struct sensors){
        .time_ms = in[TIME_MS],
        .axles_in = in[AXLES_IN],
        .axles_out = in[AXLES_OUT],
        .radar_mps = in[RADAR_CKMH] / CKMH_PER_MPS,
        .radar_valid = !(in[STATUS] & RADAR_FAULT),
        .occupied = in[STATUS] & OCCUPIED_A,
        .manual = {in[STATUS] & MANUAL_A, in[STATUS] & MANUAL_B},
        .released = {in[STATUS] & RELEASED_A, in[STATUS] & RELEASED_B},
    };
}

static struct order order_of(const uint16_t *in)
{
    return (struct order){
        .cut = in[CUT],
        .axles = in[AXLES],
        .target_mps = in[TARGET_CKMH] / CKMH_PER_MPS,
        .mass_t = in[MASS_100KG] / 10.0f,
        .length_m = in[LENGTH_CM] / 100.0f,
        .axle_load_t = in[AXLE_LOAD_KG] / 1000.0f,
    };
}

enum scan_result scan_once(void)
{
    static struct control control;
    static int32_t run = -1, tick = -1; /* no register holds -1, so the first image is a new run */
    uint16_t in[ALL_INPUTS];

    if (!bus_read(INPUTS_AT, CYCLIC_INPUTS, in))
        return SCAN_GAVE_UP;
    if (in[STATE] == FINISHED)
        return SCAN_FINISHED;
    if (in[STATE] != RUNNING || (in[RUN] == run && in[TICK] == tick))
        return SCAN_NOTHING_NEW;

    /* An order never changes while it is shown, so reading it once keeps the frames short.
     * The rest is read again with it, because in real time the bench may have ticked. */
    const bool new_order = in[RUN] != run || in[CUT] != control.order.cut;
    if (new_order && !bus_read(INPUTS_AT, ALL_INPUTS, in))
        return SCAN_GAVE_UP;

    const struct sensors sensors = sensors_of(in);
    if (in[RUN] != run)
        control_reset(&control, &sensors);
    if (new_order) {
        const struct order order = order_of(in);
        control_begin(&control, &order, &sensors);
    }
    control_step(&control, &sensors);
    run = in[RUN];
    tick = in[TICK];

    /* The acknowledgement comes last in the same write, so the stages latch with it. */
    const uint16_t out[OUTPUTS] = {
        [STAGE_A] = control.retarder[0].stage,
        [STAGE_B] = control.retarder[1].stage,
        [ACK] = in[TICK],
    };
    return bus_write(OUTPUTS_AT, OUTPUTS, out) ? SCAN_ANSWERED : SCAN_GAVE_UP;
}

bool scan(void)
{
    for (;;) {
        const enum scan_result result = scan_once();
        if (result == SCAN_FINISHED || result == SCAN_GAVE_UP)
            return result == SCAN_FINISHED;
        if (result == SCAN_NOTHING_NEW)
            idle();
    }
}
