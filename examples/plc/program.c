/* The program for position U1, in the manner of IEC 61131-3: function blocks that keep their state from scan to scan,
 * called in a fixed order. Speeds are in m/s, and places in metres past the entry's wheel sensor. */
#include <math.h>
#include <stdbool.h>

#include "plc.h"

/* ---- Commissioning data ---- */

enum { RETARDERS = 2, STAGES = 4, CLASSES = 5 };
static const float DT = SCAN_MS / 1000.0f;
static const float START_M[RETARDERS] = {0.0f, 13.5f}, END_M[RETARDERS] = {12.5f, 26.0f};
static const float RADAR_MPS = 1e6f / 70 / 3.6f; /* divided by the period word */
static const float OVERHANGS_M = 2.9f;           /* from the couplers to the end axles */
static const float FREE_MPS2 = 0.09f;            /* the acceleration of a wagon in the open retarders */
static const float STEEP_MPS2 = 0.012f;          /* and what each metre of a cut before the entry adds, on average */
static const float LAG_S = 0.45f;                /* from a valve to the force */

/* By weight class, from light to heavy. */
static const int TOP_STAGE[CLASSES] = {1, 2, 3, 4, 4};
static const float STAGE_MPS2[CLASSES] = {1.25f, 0.75f, 0.5f, 0.36f, 0.27f}; /* one stage, with every axle braked */
static const float SET_POINT_MPS[CLASSES] = {6.0f, 5.8f, 5.7f, 5.6f, 5.5f};  /* in still air */
static const float PER_HEAD_WIND = 0.025f; /* good runners are held back as far as the wind holds back bad ones */
static const int MOST_AXLES = 12;          /* a longer cut starts slowly, and is left to the next position */

/* ---- Standard function blocks ---- */

typedef struct { bool last; } R_TRIG;
typedef struct { float elapsed_s; } TON;

static bool r_trig(R_TRIG *fb, bool in)
{
    const bool q = in && !fb->last;
    fb->last = in;
    return q;
}

static bool ton(TON *fb, bool in, float preset_s)
{
    fb->elapsed_s = in ? fminf(fb->elapsed_s + DT, preset_s) : 0;
    return fb->elapsed_s >= preset_s;
}

static float limit(float low, float in, float high) { return fmaxf(low, fminf(in, high)); }

static bool bit(uint16_t word, int number) { return word >> number & 1; }

/* ---- FB_Cut: the cut's data, its set point, and where it is ---- */

typedef struct {
    uint16_t number;
    int axles, weight_class, pulses;
    float wheelbase_m, set_point_mps; /* a set point of 0 lets the cut run */
    float head_m, next_head_m;        /* the first axle of this cut, and of the one behind it */
    bool is_new;
    R_TRIG wheel;
} FB_Cut;

static void take_over(FB_Cut *fb, const uint16_t *iw)
{
    /* A bogie more than the last cut had is the new cut's. A single pulse more is a miscount. */
    const int early = fb->pulses - fb->axles;
    fb->pulses = early >= 2 ? early : 0;
    fb->head_m = fb->pulses ? fb->next_head_m : 0;
    fb->next_head_m = 0;
    fb->number = iw[IW_CUT];
    fb->axles = iw[IW_AXLES];
    fb->wheelbase_m = iw[IW_LENGTH] / 10.0f - OVERHANGS_M;
    fb->weight_class = 0; /* with no contact, the lightest class is the safe one */
    for (int k = CLASSES - 1; k >= 0; k--)
        if (bit(iw[IW_CONTACTS], 8 + k))
            fb->weight_class = k;
}

static void fb_cut(FB_Cut *fb, const uint16_t *iw, float speed_mps)
{
    fb->is_new = iw[IW_CUT] != fb->number;
    if (fb->is_new)
        take_over(fb, iw);
    if (!fb->pulses) { /* the set point is fixed as the cut enters */
        const float angle = (int16_t)iw[IW_WIND_ANGLE] * 3.14159f / 180;
        const float head_wind_mps = iw[IW_WIND_SPEED] / 10.0f * cosf(angle);
        fb->set_point_mps = SET_POINT_MPS[fb->weight_class] - PER_HEAD_WIND * fmaxf(head_wind_mps, 0);
    }
    if (!fb->number || fb->axles > MOST_AXLES)
        fb->set_point_mps = 0;
    fb->pulses += r_trig(&fb->wheel, bit(iw[IW_CONTACTS], 0));
    if (fb->pulses)
        fb->head_m += speed_mps * DT;
    if (fb->pulses > fb->axles)
        fb->next_head_m += speed_mps * DT;
}

/* The length of a retarder that the average axle has yet to roll through, once the cut is `ahead_m` further on. */
static float beam_left_m(const FB_Cut *cut, int retarder, float ahead_m)
{
    float sum_m = 0;
    for (int axle = 0; axle < cut->axles; axle++) {
        const float at_m = cut->head_m + ahead_m - cut->wheelbase_m * (float)axle / (float)(cut->axles - 1);
        sum_m += END_M[retarder] - limit(START_M[retarder], at_m, END_M[retarder]);
    }
    return sum_m / (float)cut->axles;
}

/* ---- FB_Speed: the radar, smoothed, and carried on by calculation while it gives nothing ---- */

typedef struct {
    float mps, grip; /* the grip is the braking that is found, over that of the weight class */
    uint16_t last_word;
    bool valid;
    TON doubted;
} FB_Speed;

static void fb_speed(FB_Speed *fb, uint16_t word, bool new_cut, float free_mps2, float brake_mps2)
{
    const bool reading = word != 0 && word != UINT16_MAX && word != fb->last_word; /* a frozen radar repeats itself */
    const float radar_mps = reading ? RADAR_MPS / word : 0;

    fb->last_word = word;
    if (new_cut) {
        fb->valid = false;
        fb->grip = 1;
    }
    fb->mps += (free_mps2 - fb->grip * brake_mps2) * DT;
    if (!reading)
        return;
    const float error_mps = radar_mps - fb->mps;
    const bool spike = fabsf(error_mps) > 0.4f;
    if (ton(&fb->doubted, spike, 0.25f) || !fb->valid) {
        fb->mps = radar_mps;
        fb->valid = true;
    } else if (!spike) {
        fb->mps += 0.2f * error_mps;
        fb->grip = limit(0.2f, fb->grip - 0.45f * error_mps * brake_mps2 / (brake_mps2 * brake_mps2 + 0.05f), 2.5f);
    }
}

/* ---- FB_Retarder: the valves of one retarder, and the force that they should have built up ---- */

typedef struct {
    float valve, stages; /* the stage after the first half of the lag, and after all of it */
    bool out_of_use;
    TON stuck;
} FB_Retarder;

static uint16_t fb_retarder(FB_Retarder *fb, int stage, bool released, bool manual)
{
    const bool stuck = ton(&fb->stuck, released && (stage > 0 || fb->out_of_use), 0.7f);
    fb->out_of_use = manual || stuck;
    fb->stages += (fb->valve - fb->stages) * DT / (LAG_S / 2);
    fb->valve += ((fb->out_of_use ? 0.0f : (float)stage) - fb->valve) * DT / (LAG_S / 2);
    return (uint16_t)(1 << stage); /* bit 0 is the release valve */
}

/* ---- Choosing the stage ---- */

/* Brake with the lowest stage that can still take the excess energy, and release as the force in the beams will
 * take the rest. The lowest stage brakes latest, and so needs the shortest forecast. */
static int choose_stage(int stage, const FB_Cut *cut, const FB_Speed *speed, const FB_Retarder *retarders)
{
    const float v = speed->mps, one_stage = speed->grip * STAGE_MPS2[cut->weight_class];
    const float to_go_m = fmaxf(END_M[RETARDERS - 1] + cut->wheelbase_m - cut->head_m, 0);
    const float tail_before_m = fmaxf(cut->wheelbase_m - cut->head_m - 8, 0);
    const float gain = FREE_MPS2 * to_go_m + STEEP_MPS2 * tail_before_m * tail_before_m * 6 / cut->wheelbase_m;
    const float lag_m = v * LAG_S;
    float owed = 0, per_stage = 0;

    for (int r = 0; r < RETARDERS; r++) {
        if (retarders[r].out_of_use)
            continue;
        const float soon_m = beam_left_m(cut, r, 0) - beam_left_m(cut, r, 1.5f * lag_m);
        owed += one_stage * (retarders[r].valve + retarders[r].stages) / 2 * soon_m / 1.5f;
        per_stage += one_stage * beam_left_m(cut, r, lag_m);
    }
    const float excess = (v * v - cut->set_point_mps * cut->set_point_mps) / 2 + gain - owed;
    const float reserve = fminf(0.15f * per_stage, 0.5f * owed + 0.3f); /* too much braking cannot be undone */
    if (excess <= reserve || (stage == 0 && excess < fmaxf(2 * reserve + 0.6f, 0.35f * per_stage)))
        return 0;
    while (stage < TOP_STAGE[cut->weight_class] && excess > 0.75f * (float)stage * per_stage)
        stage++;
    while (stage > 1 && excess + owed < 0.45f * (float)(stage - 1) * per_stage)
        stage--;
    return stage;
}

/* ---- The main task ---- */

void main_task(const uint16_t iw[INPUT_WORDS], uint16_t qw[OUTPUT_WORDS])
{
    static FB_Cut cut;
    static FB_Speed speed;
    static FB_Retarder retarders[RETARDERS];
    static TON field_silent;
    static uint16_t life;
    static int stage;

    /* With no sign of life from the field station, the inputs are stale, and the retarders open. */
    const bool field_ok = !ton(&field_silent, iw[IW_LIFE] == life, 2.0f);
    life = iw[IW_LIFE];

    fb_cut(&cut, iw, speed.mps);
    const bool in_control = cut.set_point_mps > 0 && cut.axles >= 2;
    float brake_mps2 = 0;
    for (int r = 0; r < RETARDERS && in_control && cut.pulses; r++) {
        const float share_in_beams = beam_left_m(&cut, r, 0) - beam_left_m(&cut, r, 1);
        brake_mps2 += STAGE_MPS2[cut.weight_class] * retarders[r].stages * share_in_beams;
    }
    fb_speed(&speed, iw[IW_RADAR], cut.is_new, cut.pulses ? FREE_MPS2 : 0, brake_mps2);

    const bool braking = field_ok && in_control && cut.pulses && speed.valid && !cut.is_new;
    stage = braking ? choose_stage(stage, &cut, &speed, retarders) : 0;

    /* A retarder closes shortly before the cut, and opens behind it, since the next cut may be lighter. */
    qw[QW_VALVES] = 0;
    for (int r = 0; r < RETARDERS; r++) {
        const bool near = cut.head_m + 1.2f * speed.mps >= START_M[r] && cut.head_m - cut.wheelbase_m < END_M[r];
        const bool released = bit(iw[IW_CONTACTS], 1 + r), manual = bit(iw[IW_CONTACTS], 3 + r);
        qw[QW_VALVES] |= (uint16_t)(fb_retarder(&retarders[r], near ? stage : 0, released, manual) << 8 * r);
    }
    qw[QW_SET_POINT] = (uint16_t)(cut.set_point_mps * 36 + 0.5f);
}
