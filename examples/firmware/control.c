/* Brake with the lowest stage that will do, release a little early, and trim what is left near the exit.
 * Energies are per unit of mass, in m2/s2, and places are in metres past the entry's wheel sensor. */
#include "control.h"

/* Commissioning data, from `humpbench signals scenario.toml --controls U1 --facts`. */
enum { STAGES = 4 };
static const float START_M[RETARDERS] = {0.0f, 13.5f}, END_M[RETARDERS] = {12.5f, 26.0f};
static const float SHARE[STAGES + 1] = {0.0f, 0.25f, 0.5f, 0.75f, 1.0f};
static const float MIN_AXLE_LOAD_T[STAGES + 1] = {0.0f, 0.0f, 7.0f, 11.0f, 15.0f};
static const float EXIT_M = 26.0f, AXLE_FORCE_KN = 21.66f, RADAR_DELAY_S = 0.05f;

/* How late the force follows a command: the scan, the dead time, and part of the ramp. It is about 0.42 s, and is
 * rounded up because an early release can be made good. */
static const float LAG_S = 0.5f;
static const float MOVE_S = 0.9f;  /* by now the force has all but followed */
static const float STUCK_S = 0.7f; /* no sound retarder shows `released` for so long against its command */
static const float EARLY_S = 1.2f; /* a retarder closes no sooner before the cut, as it may not be needed */

/* M1 has the same retarders as U1, so the build for M1 differs only in where on the profile it stands. */
#ifdef POSITION_M1
static const float PAST_U1_M = 65.5f;
#else
static const float PAST_U1_M = 0.0f;
#endif

/* From U1's entry. Per mille, less about 2 N/kN for rolling and air, and as much again for a switch or a curve.
 * A long cut stands on all of this at once, from the approach to the sorting track. */
static const struct {
    float from_m, to_m, grade;
} PROFILE[] = {{-2000, -108.5f, -4}, {-108.5f, -58.5f, -18}, {-58.5f, -28.5f, 43}, {-28.5f, -8, 24}, {-8, 27, 10},
               {27, 31, 8}, {31, 65.5f, 6}, {65.5f, 92.5f, 5}, {92.5f, 2000, -1.5f}};
/* A cut may still be pushed while it is this slow and its tail is behind the crest. */
static const float PUSHED_MPS = 2.1f, CREST_M = -58.5f;

static const float WHEELSET_T = 0.42f; /* the inertia of its rotation, as a mass */
static const float OVERHANGS_M = 2.9f; /* from the couplers to the end axles */
static const float TRUSTED_M = 15.0f;  /* the drag is counted on for only this far, since it may be a gust */
/* Too much braking cannot be undone, so some energy is kept in reserve: for so many sigmas of the filter's doubt,
 * and for each metre that the forecast spans. It is at most a part of what the top stage could still take. */
static const float RESERVE_SIGMAS = 1.5f, RESERVE_PER_M = 0.05f, MOST_RESERVE = 0.18f;
static const float DEAD_BAND_MPS = 0.03f; /* less is not worth the air of another application */
/* The parts of a stage's work to count on. The gap between them stops hunting. */
static const float RAISE_ABOVE = 0.8f, LOWER_BELOW = 0.5f;
/* The same for stage 1 against none. Late braking needs only a short forecast, which a long cut or a strong
 * wind cannot spoil. */
static const float WAIT_BELOW = 0.4f;

/* What the cut meets now, and from here until its last axle leaves. The retarders have their rated force here. */
struct outlook {
    float free_mps2, brake_mps2; /* the acceleration unbraked, and what the retarders take from it */
    float gain;                  /* the energy that the grade will add */
    float owed_mps;              /* the speed that the retarders will take even if we release now */
    float capacity;              /* the energy that the full force could take */
    float capacity_later;        /* and the same if the beams only now begin to close */
};

static float overlap(float from, float to, float low, float high)
{
    return clamp(to, low, high) - clamp(from, low, high);
}

/* The metres of fall between two places. */
static float fall(float from_m, float to_m)
{
    float mm = 0;
    for (unsigned i = 0; i < sizeof PROFILE / sizeof *PROFILE; i++)
        mm += PROFILE[i].grade * overlap(PAST_U1_M + from_m, PAST_U1_M + to_m, PROFILE[i].from_m, PROFILE[i].to_m);
    return mm / 1000;
}

/* Dead reckoning, which each axle at the entry or the exit corrects. */
static void track(struct control *c, const struct sensors *in, float dt)
{
    const int axles = c->order.axles;
    const int entered = (int16_t)(in->axles_in - c->miscount - c->axles_before);
    const int left = (int16_t)(in->axles_out - c->axles_before);
    const float since_m = c->filter.value[SPEED] * dt / 2; /* on average, an axle passed half a cycle ago */

    c->head_m = c->entered ? c->head_m + c->filter.value[SPEED] * dt : since_m;
    while (c->entered < entered && c->entered < axles)
        c->behind_m[c->entered++] = c->head_m - since_m;
    while (c->left < left && c->left < c->entered)
        c->head_m = EXIT_M + c->behind_m[c->left++] + since_m;

    /* Axles still to come are taken to be evenly spread over the rest of the cut. One that the sensor
     * missed ends up at the tail. */
    const float wheelbase_m = c->order.length_m - OVERHANGS_M;
    const float rest_m = clamp(wheelbase_m - c->head_m, 0, wheelbase_m);
    for (int i = c->entered; i < axles; i++)
        c->behind_m[i] = wheelbase_m - rest_m * (float)(axles - 1 - i) / (float)(axles - c->entered);
}

static float tail_m(const struct control *c) { return c->head_m - c->behind_m[c->order.axles - 1]; }

static struct outlook look_ahead(const struct control *c, const struct sensors *in)
{
    const float axles = c->order.axles;
    const float inertia_t = c->order.mass_t + WHEELSET_T * axles;
    const float gravity = 9.81f * c->order.mass_t / inertia_t / axles; /* each axle's part of it */
    const float rated = AXLE_FORCE_KN / inertia_t;
    const float to_go_m = EXIT_M - tail_m(c);
    const float move_m = c->filter.value[SPEED] * MOVE_S + 0.01f; /* never 0, as it divides */
    struct outlook o = {0, 0, 0, 0, 0, 0};

    for (int i = 0; i < c->order.axles; i++) {
        const float at_m = c->head_m - c->behind_m[i];
        o.free_mps2 += gravity * fall(at_m, at_m + 1);
        o.gain += gravity * fall(at_m, at_m + to_go_m);
        for (int r = 0; r < RETARDERS; r++) {
            const struct retarder *it = &c->retarder[r];
            if (in->manual[r] || it->stuck_s > STUCK_S)
                continue;
            o.capacity += rated * overlap(at_m, EXIT_M, START_M[r], END_M[r]);
            o.capacity_later += rated * overlap(at_m + move_m, EXIT_M + move_m, START_M[r], END_M[r]);
            if (!c->entered)
                continue;
            if (at_m >= START_M[r] && at_m < END_M[r])
                o.brake_mps2 += rated * it->share;
            /* Each lag still holds half of LAG_S times its force, for the axles that will be in the beams. */
            o.owed_mps += rated * (it->valve + it->share) * LAG_S / 2 *
                          overlap(at_m, at_m + move_m, START_M[r], END_M[r]) / move_m;
        }
    }
    return o;
}

static uint16_t top_stage(const struct order *order)
{
    uint16_t stage = 1;
    while (stage < STAGES && order->axle_load_t >= MIN_AXLE_LOAD_T[stage + 1])
        stage++;
    return stage;
}

static uint16_t choose_stage(const struct control *c, const struct outlook *o)
{
    const float v = c->filter.value[SPEED], grip = c->filter.value[GRIP], target = c->order.target_mps;
    const float to_go_m = EXIT_M - tail_m(c), owed_mps = grip * o->owed_mps;
    const float capacity = grip * o->capacity, capacity_later = grip * o->capacity_later;
    const float dragged = c->filter.value[DRAG] * clamp(to_go_m, 0, TRUSTED_M);
    const uint16_t top = top_stage(&c->order);

    /* The energy that the cut has too much, and what a release now would leave of that. */
    const float excess = (v * v - target * target) / 2 + o->gain - dragged;
    const float rest = excess - owed_mps * (v - owed_mps / 2);
    const float doubt = RESERVE_SIGMAS * v * filter_doubt_mps(&c->filter, o->owed_mps) + RESERVE_PER_M * to_go_m;
    const float reserve = clamp(doubt, 0, MOST_RESERVE * SHARE[top] * capacity_later);
    uint16_t stage = c->stage;

    if (rest <= reserve)
        return 0;
    /* Twice the reserve, or its shrinking would call for one short application after another. */
    if (stage == 0 && rest < 2 * reserve + DEAD_BAND_MPS * target)
        return 0;
    if (stage == 0 && rest < WAIT_BELOW * SHARE[1] * capacity_later)
        return 0;
    while (stage < top && rest > RAISE_ABOVE * SHARE[stage] * capacity_later)
        stage++;
    while (stage > 1 && excess < LOWER_BELOW * SHARE[stage - 1] * capacity)
        stage--;
    return stage;
}

/* A retarder does not report its force, so follow it here, as two equal lags in a row. */
static void follow(struct retarder *r, bool released, float dt)
{
    const float part = clamp(dt / (LAG_S / 2), 0, 1);

    r->share += (r->valve - r->share) * part;
    r->valve += (SHARE[r->stage] - r->valve) * part;
    /* Once found stuck, it is still commanded, but not counted on until it has moved. */
    r->stuck_s = released && (r->stage || r->stuck_s > STUCK_S) ? r->stuck_s + dt : 0;
}

static void command(struct retarder *r, uint16_t stage, float dt)
{
#ifdef DEFECT_LATE_RELEASE
    /* The deliberate defect: an off-delay, meant to spare the valves, that the braking ignores. */
    r->late_s = stage < r->stage ? r->late_s + dt : 0;
    if (stage < r->stage && r->late_s < 2.5f)
        return;
#else
    (void)dt;
#endif
    r->stage = stage;
}

static bool servable(const struct order *order)
{
    return order->cut && order->axles >= 1 && order->axles <= MAX_AXLES && order->mass_t > 0;
}

void control_reset(struct control *c, const struct sensors *in)
{
    c->time_ms = in->time_ms;
    c->order.cut = c->miscount = 0;
    for (int r = 0; r < RETARDERS; r++)
        c->retarder[r] = (struct retarder){0, 0, 0, 0, 0};
}

void control_begin(struct control *c, const struct order *order, const struct sensors *in)
{
    c->order = *order;
    /* The order moves on as the cut before it leaves, so the exit has counted all earlier axles. */
    c->axles_before = in->axles_out;
    if (!in->occupied) /* a missed or doubled axle stays in the count for good */
        c->miscount = in->axles_in - in->axles_out;
    c->entered = c->left = c->stage = 0;
    if (servable(order))
        filter_begin(&c->filter, order->axles, order->mass_t / order->axles, order->axle_load_t);
}

void control_step(struct control *c, const struct sensors *in)
{
    const float dt = (uint16_t)(in->time_ms - c->time_ms) / 1000.0f;
    const bool ordered = servable(&c->order);
    const bool fresh = in->radar_valid && in->radar_mps != c->radar_mps; /* a frozen radar repeats itself */
    struct filter *f = &c->filter;

    c->time_ms = in->time_ms;
    c->radar_mps = in->radar_mps;
    for (int r = 0; r < RETARDERS; r++)
        follow(&c->retarder[r], in->released[r], dt);
    if (ordered) {
        track(c, in, dt);
        const struct outlook o = look_ahead(c, in);
        const bool rolling = c->entered && (PAST_U1_M + tail_m(c) > CREST_M || f->value[SPEED] > PUSHED_MPS);
        filter_predict(f, o.free_mps2, o.brake_mps2, rolling, dt);
        if (fresh)
            filter_correct(f, in->radar_mps + f->mps2 * RADAR_DELAY_S, dt);
        /* The radar goes blind near a stop, and then releasing lets the cut roll on. Blind at speed it has
         * dropped out, and the model carries on. */
        const bool moving = f->locked && (in->radar_valid || f->value[SPEED] > 1.0f);
        c->stage = moving ? choose_stage(c, &o) : 0;
    }
    /* A retarder opens behind the cut, since the next may be too light for this stage. */
    for (int r = 0; r < RETARDERS; r++) {
        const bool near = ordered && c->head_m + f->value[SPEED] * EARLY_S >= START_M[r] && tail_m(c) < END_M[r];
        command(&c->retarder[r], near ? c->stage : 0, dt);
    }
}
