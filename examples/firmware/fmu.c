/* The controller as an FMI 2 co-simulation FMU: one scan in each step, on registers in memory.
 * An Integer's value reference is its register in scan.c, and a Boolean's is its bit of the status word. */
#include <fmi2Functions.h>
#include <string.h>

#include "scan.h"

enum { FIRST_AT = 100, STATE_AT = 101, RUN_AT = 102, STATUS_AT = 104, END_AT = 203, STATUS_BITS = 16 };
enum { RUNNING = 1 };

static const char GUID[] = "{humpbench-example-retarder-1}"; /* as in modelDescription.xml */

/* scan.c keeps its state in static variables, so a process can have only one instance at a time. */
static uint16_t registers[END_AT];
static bool instantiated;

bool bus_read(uint16_t address, uint16_t count, uint16_t *values)
{
    memcpy(values, &registers[address], count * sizeof *values);
    return true;
}

bool bus_write(uint16_t address, uint16_t count, const uint16_t *values)
{
    memcpy(&registers[address], values, count * sizeof *values);
    return true;
}

void idle(void) {} /* only scan() rests, and a step calls scan_once() */

const char *fmi2GetTypesPlatform(void) { return fmi2TypesPlatform; }
const char *fmi2GetVersion(void) { return fmi2Version; }

fmi2Status fmi2Reset(fmi2Component c)
{
    static uint16_t run;
    memset(registers, 0, sizeof registers);
    registers[STATE_AT] = RUNNING;
    registers[RUN_AT] = ++run; /* a new number makes scan.c start afresh */
    return fmi2OK;
}

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String resources,
                              const fmi2CallbackFunctions *callbacks, fmi2Boolean visible, fmi2Boolean logging)
{
    if (instantiated || type != fmi2CoSimulation || !guid || strcmp(guid, GUID))
        return NULL;
    instantiated = true;
    fmi2Reset(registers);
    return registers;
}

void fmi2FreeInstance(fmi2Component c)
{
    if (c)
        instantiated = false;
}

fmi2Status fmi2SetInteger(fmi2Component c, const fmi2ValueReference at[], size_t n, const fmi2Integer values[])
{
    for (size_t i = 0; i < n; i++) {
        if (at[i] < FIRST_AT || at[i] >= END_AT || values[i] < 0 || values[i] > UINT16_MAX)
            return fmi2Error;
        registers[at[i]] = (uint16_t)values[i];
    }
    return fmi2OK;
}

fmi2Status fmi2GetInteger(fmi2Component c, const fmi2ValueReference at[], size_t n, fmi2Integer values[])
{
    for (size_t i = 0; i < n; i++) {
        if (at[i] < FIRST_AT || at[i] >= END_AT)
            return fmi2Error;
        values[i] = registers[at[i]];
    }
    return fmi2OK;
}

fmi2Status fmi2SetBoolean(fmi2Component c, const fmi2ValueReference bit[], size_t n, const fmi2Boolean values[])
{
    for (size_t i = 0; i < n; i++) {
        if (bit[i] >= STATUS_BITS)
            return fmi2Error;
        const unsigned mask = 1u << bit[i];
        registers[STATUS_AT] = (uint16_t)(values[i] ? registers[STATUS_AT] | mask : registers[STATUS_AT] & ~mask);
    }
    return fmi2OK;
}

fmi2Status fmi2GetBoolean(fmi2Component c, const fmi2ValueReference bit[], size_t n, fmi2Boolean values[])
{
    for (size_t i = 0; i < n; i++) {
        if (bit[i] >= STATUS_BITS)
            return fmi2Error;
        values[i] = registers[STATUS_AT] >> bit[i] & 1;
    }
    return fmi2OK;
}

fmi2Status fmi2DoStep(fmi2Component c, fmi2Real time_s, fmi2Real step_s, fmi2Boolean final)
{
    return scan_once() == SCAN_GAVE_UP ? fmi2Error : fmi2OK;
}

/* The standard asks for every function. The firmware has no work to do in these. */
fmi2Status fmi2SetDebugLogging(fmi2Component c, fmi2Boolean on, size_t n, const fmi2String names[]) { return fmi2OK; }
fmi2Status fmi2EnterInitializationMode(fmi2Component c) { return fmi2OK; }
fmi2Status fmi2ExitInitializationMode(fmi2Component c) { return fmi2OK; }
fmi2Status fmi2Terminate(fmi2Component c) { return fmi2OK; }
fmi2Status fmi2SetupExperiment(fmi2Component c, fmi2Boolean has_tolerance, fmi2Real tolerance, fmi2Real start_s,
                               fmi2Boolean has_stop, fmi2Real stop_s) { return fmi2OK; }

/* It has no variables of these types. */
#define NO_VARIABLES(function, type) \
    fmi2Status function(fmi2Component c, const fmi2ValueReference at[], size_t n, type values[]) \
    { return n ? fmi2Error : fmi2OK; }
NO_VARIABLES(fmi2GetReal, fmi2Real)
NO_VARIABLES(fmi2SetReal, const fmi2Real)
NO_VARIABLES(fmi2GetString, fmi2String)
NO_VARIABLES(fmi2SetString, const fmi2String)

/* A step is over when it returns, so there is no status to give. */
#define NO_STATUS(function, type) \
    fmi2Status function(fmi2Component c, const fmi2StatusKind kind, type *value) { return fmi2Discard; }
NO_STATUS(fmi2GetStatus, fmi2Status)
NO_STATUS(fmi2GetRealStatus, fmi2Real)
NO_STATUS(fmi2GetIntegerStatus, fmi2Integer)
NO_STATUS(fmi2GetBooleanStatus, fmi2Boolean)
NO_STATUS(fmi2GetStringStatus, fmi2String)

/* modelDescription.xml offers none of these capabilities. */
#define NOT_OFFERED(function, ...) fmi2Status function(__VA_ARGS__) { return fmi2Error; }
NOT_OFFERED(fmi2CancelStep, fmi2Component c)
NOT_OFFERED(fmi2GetFMUstate, fmi2Component c, fmi2FMUstate *state)
NOT_OFFERED(fmi2SetFMUstate, fmi2Component c, fmi2FMUstate state)
NOT_OFFERED(fmi2FreeFMUstate, fmi2Component c, fmi2FMUstate *state)
NOT_OFFERED(fmi2SerializedFMUstateSize, fmi2Component c, fmi2FMUstate state, size_t *size)
NOT_OFFERED(fmi2SerializeFMUstate, fmi2Component c, fmi2FMUstate state, fmi2Byte bytes[], size_t size)
NOT_OFFERED(fmi2DeSerializeFMUstate, fmi2Component c, const fmi2Byte bytes[], size_t size, fmi2FMUstate *state)
NOT_OFFERED(fmi2GetDirectionalDerivative, fmi2Component c, const fmi2ValueReference unknown[], size_t n,
            const fmi2ValueReference known[], size_t m, const fmi2Real seeds[], fmi2Real values[])
NOT_OFFERED(fmi2SetRealInputDerivatives, fmi2Component c, const fmi2ValueReference at[], size_t n,
            const fmi2Integer orders[], const fmi2Real values[])
NOT_OFFERED(fmi2GetRealOutputDerivatives, fmi2Component c, const fmi2ValueReference at[], size_t n,
            const fmi2Integer orders[], fmi2Real values[])
