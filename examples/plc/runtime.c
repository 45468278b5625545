/* The part that a PLC's maker supplies: it reads the remote I/O over Modbus TCP, runs the program, and writes back.
 *
 *     plc HOST PORT               scans by the wall clock, for ever
 *     plc HOST PORT CLOCK_PORT    scans by a simulated clock, as a PLC's simulator does; see stepped.toml
 */
#define _POSIX_C_SOURCE 200809L

#include <modbus/modbus.h>
#include <stdbool.h>
#include <stdio.h>
#include <time.h>

#include "plc.h"

enum { INPUTS_AT = 0, OUTPUTS_AT = 100 };
enum { TICK, TIME_MS, STATE, CLOCK_WORDS, ACK_AT = CLOCK_WORDS };
enum { WAITING, RUNNING, FINISHED };
enum { NS_PER_MS = 1000000, NS_PER_S = 1000000000, REPLY_S = 5 };

static uint16_t inputs[INPUT_WORDS], outputs[OUTPUT_WORDS];

static bool scan(modbus_t *io)
{
    const bool read = modbus_read_registers(io, INPUTS_AT, INPUT_WORDS, inputs) == INPUT_WORDS;
    main_task(inputs, outputs);
    return read && modbus_write_registers(io, OUTPUTS_AT, OUTPUT_WORDS, outputs) == OUTPUT_WORDS;
}

static void run_in_real_time(modbus_t *io)
{
    struct timespec due;
    bool connected = false;

    clock_gettime(CLOCK_MONOTONIC, &due);
    for (;;) {
        connected = connected || modbus_connect(io) == 0;
        if (!connected) {
            main_task(inputs, outputs);
        } else if (!scan(io)) {
            modbus_close(io);
            connected = false;
        }
        due.tv_nsec += SCAN_MS * NS_PER_MS;
        due.tv_sec += due.tv_nsec / NS_PER_S;
        due.tv_nsec %= NS_PER_S;
        clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &due, NULL);
    }
}

/* Returns whether the simulation came to its end. */
static bool run_stepped(modbus_t *io, modbus_t *clock)
{
    uint16_t now[CLOCK_WORDS], tick = 0, time_ms = 0;

    if (modbus_connect(io) || modbus_connect(clock))
        return false;
    for (;;) {
        /* The answer to the acknowledgement comes when the next tick is there. */
        if (modbus_write_and_read_registers(clock, ACK_AT, 1, &tick, 0, CLOCK_WORDS, now) != CLOCK_WORDS)
            return false;
        if (now[STATE] == FINISHED)
            return true;
        if (now[STATE] != RUNNING || now[TICK] == tick) {
            nanosleep(&(struct timespec){.tv_nsec = 5 * NS_PER_MS}, NULL);
            continue;
        }
        /* While a link fault keeps the inputs back, the PLC goes on scanning. */
        for (int missed = tick ? (uint16_t)(now[TIME_MS] - time_ms) / SCAN_MS - 1 : 0; missed > 0; missed--)
            main_task(inputs, outputs);
        if (!scan(io))
            return false;
        tick = now[TICK];
        time_ms = now[TIME_MS];
    }
}

static modbus_t *station(const char *host, const char *port)
{
    modbus_t *bus = modbus_new_tcp_pi(host, port);
    if (bus)
        modbus_set_response_timeout(bus, REPLY_S, 0);
    return bus;
}

int main(int argc, char **argv)
{
    modbus_t *io = argc == 3 || argc == 4 ? station(argv[1], argv[2]) : NULL;
    modbus_t *clock = argc == 4 ? station(argv[1], argv[3]) : NULL;

    if (!io || (argc == 4 && !clock)) {
        fprintf(stderr, "usage: %s HOST PORT [CLOCK_PORT]\n", argv[0]);
        return 2;
    }
    if (!clock)
        run_in_real_time(io);
    return !run_stepped(io, clock);
}
