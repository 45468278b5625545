/* A model for the tests, for FMI 2 and FMI 3 at once. It knows nothing of the bench.
 * Output 10 brakes while input 0, the speed, is above input 1, the target. Output 12 repeats input 2.
 * Each call is noted in the file MODEL_LOG. The token names a mishap, which comes in the step at 1 s. */
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { OK = 0, ERROR = 3 };
typedef void (*Logger)(void *, const char *, int, const char *, const char *, ...);

static double values[16];
static char mishap[32];
static Logger logger;

static void note(const char *call, double time, double step)
{
    FILE *log = fopen(getenv("MODEL_LOG"), "a");
    fprintf(log, "%d %s %.17g %.17g %.17g\n", getpid(), call, time, step, values[0]);
    fclose(log);
}

static void *instantiate(const char *token)
{
    strncpy(mishap, token, sizeof mishap - 1);
    puts(strcmp(mishap, "licence") ? "{\"value\": \"this is no answer\"}" : "no licence was found");
    return strcmp(mishap, "licence") ? values : NULL;
}

static int step(double time, double size)
{
    note("step", time, size);
    values[10] = values[0] > values[1] ? 2 : 0;
    values[12] = values[2];
    if (time < 1)
        return OK;
    if (!strcmp(mishap, "crash"))
        *(volatile int *)NULL = 1;
    if (!strcmp(mishap, "exit"))
        exit(0);
    if (!strcmp(mishap, "hang")) {
        fork(); /* as a model does that starts its tool */
        note("hang", time, size);
        for (;;)
            pause();
    }
    if (!strcmp(mishap, "error")) {
        logger(NULL, "model", ERROR, "", "the solver gave up after %d tries", 7);
        return ERROR;
    }
    return OK;
}

#define ACCESS(version, name, type) \
    int fmi##version##Set##name(void *c, const unsigned *at, size_t n, const type *given) \
    { while (n--) values[at[n]] = given[n]; return OK; } \
    int fmi##version##Get##name(void *c, const unsigned *at, size_t n, type *taken) \
    { while (n--) taken[n] = values[at[n]]; return OK; }
ACCESS(2, Real, double)
ACCESS(2, Integer, int)
ACCESS(2, Boolean, int)
ACCESS(3, Float64, double)
ACCESS(3, Float32, float)
ACCESS(3, UInt8, uint8_t)
ACCESS(3, Int64, int64_t)
ACCESS(3, Boolean, bool)

void *fmi2Instantiate(const char *name, int type, const char *guid, const char *resources, const Logger *callbacks)
{
    logger = callbacks[0];
    return instantiate(guid);
}
int fmi2SetupExperiment(void) { return OK; }
int fmi2EnterInitializationMode(void) { return OK; }
int fmi2ExitInitializationMode(void) { note("initialised", 0, 0); return OK; }
int fmi2DoStep(void *c, double time, double size) { return step(time, size); }
int fmi2Terminate(void) { note("terminated", 0, 0); return OK; }
void fmi2FreeInstance(void) {}

void *fmi3InstantiateCoSimulation(const char *name, const char *token) { return instantiate(token); }
int fmi3EnterInitializationMode(void) { return OK; }
int fmi3ExitInitializationMode(void) { return fmi2ExitInitializationMode(); }
int fmi3DoStep(void *c, double time, double size, bool final, bool *event, bool *terminate)
{
    *terminate = time >= 1 && !strcmp(mishap, "stop");
    return step(time, size);
}
int fmi3Terminate(void) { return fmi2Terminate(); }
void fmi3FreeInstance(void) {}

int never_called(void) { abort(); } /* the linker gives it the names of all the other functions */
