/* A bus for the example firmware that is only memory, so that the firmware can run in the bench's own process. */
#include <string.h>

#include "scan.h"

static uint16_t *registers;

bool bus_read(uint16_t address, uint16_t count, uint16_t *values)
{
    memcpy(values, registers + address, count * sizeof *values);
    return true;
}

bool bus_write(uint16_t address, uint16_t count, const uint16_t *values)
{
    memcpy(registers + address, values, count * sizeof *values);
    return true;
}

void idle(void) {}

void exchange(uint16_t *holding)
{
    registers = holding;
    scan_once();
}
