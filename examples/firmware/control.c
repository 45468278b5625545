/* Brake with the lowest stage that will do, and release when the ramp will take what is left.
 * Energies are per unit of mass, in m2/s2, and places are in metres past the entry's wheel sensor. */
#include "control.h"

/* Commissioning data, from `humpbench signals scenario.toml --controls U1 --facts`. */
enum { STAGES = 4 };
static const float START_M[RETARDERS] = {0.0f, 13.5f}, END_M[RETARDERS] = {12.5f, 26.0f};
static const float SHARE[STAGES + 1] = {0.0f, 0.25f, 0.5f, 0.75f, 1.0f};
static const float MIN_AXLE_LOAD_T[STAGES + 1] = {0.0f, 0.0f, 7.0f, 11.0f, 15.0f};
static const float EXIT_M = 26.0f, AXLE_FORCE_KN = 21.66f, APPLY_S = 0.8f, RELEASE_S = 0.7f;
static const float RADAR_DELAY_S = 0.05f;

/* Per mille, less about 2 N/kN for rolling and air, and as much again for a switch or a curve.
 * A long cut stands on all of this at once, from the approach to the sorting track. */
static const struct {
    float from_m, to_m, grade;
} PROFILE[] = {{-2000, -108.5f, -4}, {-108.5f, -58.5f, -18}, {-58.5f, -28.5f, 43}, {-28.5f, -8, 24}, {-8, 27, 10},
               {27, 31, 8}, {31, 65.5f, 6}, {65.5f, 92.5f, 5}, {92.5f, 2000, -1.5f}};

static const float WHEELSET_T = 0.42f; /* the inertia of its rotation, as a mass */
static const float OVERHANGS_M = 3.4f; /* from the couplers to the end axles */
static const float FILTER_S = 0.25f;
/* A reading this far from the estimate is a spike, unless such readings last. */
static const float SPIKE_MPS = 0.8f, LONGEST_SPIKE_S = 0.22f;
/* A head wind slows a light cut much more than PROFILE allows for, and that shows while it rolls unbraked.
 * A longer cut is still being pushed when the radar first sees it. */
enum { MOST_FREE_AXLES = 12 };
static const float LEARNING_S = 1.5f, DRAG_NOISE_MPS2 = 0.02f;
static const float DEAD_BAND_MPS = 0.08f; /* less is not worth the air of another application */
/* The parts of a stage's rated work to count on. The gap between them stops hunting. */
static const float RAISE_ABOVE = 0.8f, LOWER_BELOW = 0.6f;
/* The same for stage 1 against none. Late braking needs only a short forecast, which a long cut or a strong
 * wind cannot spoil. A cut is let go early only while it has far to go. */
static const float WAIT_BELOW = 0.5f, PAUSE_BELOW = 0.2f, FAR_M = 40.0f;

/* What the cut meets now, and from here until its last axle leaves. */
struct outlook {
    float free_mps2, brake_mps2; /* the acceleration unbraked, and what the retarders take from it */
    float gain;                  /* the energy that the grade will add */
    float capacity;              /* the energy that the full force could take */
    float capacity_later;        /* and the same if the beams only now begin to close */
};

static float clamp(float x, float low, float high) { return x < low ? low : x > high ? high : x; }

static float overlap(float from, float to, float low, float high)
{
    return clamp(to, low, high) - clamp(from, low, high);
}

/* The metres of fall between two places. */
static float fall(float from_m, float to_m)
{
    float mm = 0;
    for (unsigned i = 0; i < sizeof PROFILE / sizeof *PROFILE; i++)
        mm += PROFILE[i].grade * overlap(from_m, to_m, PROFILE[i].from_m, PROFILE[i].to_m);
    return mm / 1000;
}

/* Dead reckoning, which each axle at the entry or the exit corrects. */
static void track(struct control *c, const struct sensors *in, float dt)
{
    const int axles = c->order.axles;
    const int entered = (int16_t)(in->axles_in - c->axles_before);
    const int left = (int16_t)(in->axles_out - c->axles_before);
    const float since_m = c->speed_mps * dt / 2; /* on average, an axle passed half a cycle ago */

    c->head_m = c->entered ? c->head_m + c->speed_mps * dt : since_m;
    while (c->entered < entered && c->entered < axles)
        c->behind_m[c->entered++] = c->head_m - since_m;
    while (c->left < left && c->left < c->entered)
        c->head_m = EXIT_M + c->behind_m[c->left++] + since_m;

    /* Axles still to come are taken to be evenly spread over the rest of the cut. */
    const float rest_m = clamp(c->order.length_m - OVERHANGS_M - c->head_m, 0, c->order.length_m);
    for (int i = c->entered; i < axles; i++)
        c->behind_m[i] = c->head_m + rest_m * (float)(i + 1 - c->entered) / (float)(axles - c->entered);
}

static float tail_m(const struct control *c) { return c->head_m - c->behind_m[c->order.axles - 1]; }

static struct outlook look_ahead(const struct control *c, const struct sensors *in)
{
    const float axles = c->order.axles;
    const float inertia_t = c->order.mass_t + WHEELSET_T * axles;
    const float gravity = 9.81f * c->order.mass_t / inertia_t / axles; /* each axle's part of it */
    const float grip = AXLE_FORCE_KN / inertia_t;
    const float to_go_m = EXIT_M - tail_m(c);
    struct outlook o = {0, 0, 0, 0, 0};
    const float closing_m = c->speed_mps * APPLY_S;

    for (int i = 0; i < c->order.axles; i++) {
        const float at_m = c->head_m - c->behind_m[i];
        o.free_mps2 += gravity * fall(at_m, at_m + 1);
        o.gain += gravity * fall(at_m, at_m + to_go_m);
        for (int r = 0; r < RETARDERS; r++) {
            if (!in->manual[r]) {
                o.capacity += grip * overlap(at_m, EXIT_M, START_M[r], END_M[r]);
                o.capacity_later += grip * overlap(at_m + closing_m, EXIT_M + closing_m, START_M[r], END_M[r]);
            }
            if (i < c->entered && at_m >= START_M[r] && at_m < END_M[r])
                o.brake_mps2 += grip * c->retarder[r].share;
        }
    }
    return o;
}

/* The model carries the estimate forward, so smoothing the radar adds no lag under braking. */
static void filter(struct control *c, const struct sensors *in, const struct outlook *o, float dt)
{
    const float mps2 = o->free_mps2 - o->brake_mps2 - c->drag_mps2;
    const bool free_rolling = o->brake_mps2 == 0 && c->order.axles <= MOST_FREE_AXLES;

    c->speed_mps = clamp(c->speed_mps + mps2 * dt, 0, 20);
    if (!in->radar_valid)
        return;
    const float surprise_mps = in->radar_mps + mps2 * RADAR_DELAY_S - c->speed_mps;
    const bool wild = surprise_mps > SPIKE_MPS || surprise_mps < -SPIKE_MPS;
    c->wild_s = wild ? c->wild_s + dt : 0;
    if (!c->locked || c->wild_s > LONGEST_SPIKE_S) {
        c->speed_mps += surprise_mps;
        c->locked = true;
        c->wild_s = 0;
    } else if (!wild) {
        c->speed_mps += surprise_mps * dt / (FILTER_S + dt);
        if (free_rolling)
            c->drag_mps2 -= surprise_mps * dt / (FILTER_S * LEARNING_S);
    }
}

static uint16_t choose_stage(const struct control *c, const struct outlook *o)
{
    const float v = c->speed_mps, target = c->order.target_mps;
    const float drag = clamp(c->drag_mps2 - DRAG_NOISE_MPS2, 0, 1) * (EXIT_M - tail_m(c));
    const float excess = (v * v - target * target) / 2 + o->gain - drag;
    const float in_ramp = o->brake_mps2 * v * RELEASE_S / 2; /* taken even if we release now */
    uint16_t stage = c->stage;

    if (excess - in_ramp <= (stage ? 0 : DEAD_BAND_MPS * target))
        return 0;
    if (stage == 0 && excess < WAIT_BELOW * SHARE[1] * o->capacity_later)
        return 0;
    if (EXIT_M - tail_m(c) > FAR_M && excess < PAUSE_BELOW * SHARE[1] * o->capacity_later)
        return 0;
    while (stage < STAGES && c->order.axle_load_t >= MIN_AXLE_LOAD_T[stage + 1] &&
           excess > RAISE_ABOVE * SHARE[stage] * o->capacity)
        stage++;
    while (stage > 1 && excess < LOWER_BELOW * SHARE[stage - 1] * o->capacity)
        stage--;
    return stage;
}

/* A retarder does not report its force, so follow its ramp here. */
static void follow_ramp(struct retarder *r, float dt)
{
    r->share += (r->to_share - r->share) * (dt < r->ramp_s ? dt / r->ramp_s : 1);
    r->ramp_s = clamp(r->ramp_s - dt, 0, r->ramp_s);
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
    if (stage != r->stage) {
        r->ramp_s = stage > r->stage ? APPLY_S : RELEASE_S;
        r->to_share = SHARE[stage];
        r->stage = stage;
    }
}

void control_reset(struct control *c, const struct sensors *in)
{
    c->time_ms = in->time_ms;
    c->order.cut = 0;
    for (int r = 0; r < RETARDERS; r++)
        c->retarder[r] = (struct retarder){0, 0, 0, 0, 0};
}

void control_begin(struct control *c, const struct order *order, const struct sensors *in)
{
    c->order = *order;
    /* The order moves on as the cut before it leaves, so the exit has counted all earlier axles. */
    c->axles_before = in->axles_out;
    c->entered = c->left = c->stage = 0;
    c->locked = false;
    c->speed_mps = c->drag_mps2 = c->wild_s = 0;
}

void control_step(struct control *c, const struct sensors *in)
{
    const float dt = (uint16_t)(in->time_ms - c->time_ms) / 1000.0f;
    const bool ordered = c->order.cut && c->order.axles >= 1 && c->order.axles <= MAX_AXLES;

    c->time_ms = in->time_ms;
    for (int r = 0; r < RETARDERS; r++)
        follow_ramp(&c->retarder[r], dt);
    if (ordered) {
        track(c, in, dt);
        const struct outlook o = look_ahead(c, in);
        filter(c, in, &o, dt);
        /* The radar goes blind near a stop, and then releasing lets the cut roll on. Blind at speed it has
         * dropped out, and the model carries on. */
        const bool moving = in->radar_valid || (c->locked && c->speed_mps > 1.0f);
        c->stage = moving ? choose_stage(c, &o) : 0;
    }
    /* A retarder opens behind the cut, since the next may be too light for this stage. */
    for (int r = 0; r < RETARDERS; r++)
        command(&c->retarder[r], ordered && tail_m(c) < END_M[r] ? c->stage : 0, dt);
}
