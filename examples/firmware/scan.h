/* The scan loop, and what each platform gives it. */
#ifndef SCAN_H
#define SCAN_H

#include <stdbool.h>
#include <stdint.h>

enum { BUS_MAX_REGISTERS = 16 };

/* Modbus functions 3 and 16. They retry by themselves, and return false when they give up. */
bool bus_read(uint16_t address, uint16_t count, uint16_t *values);
bool bus_write(uint16_t address, uint16_t count, const uint16_t *values);
/* Rests for about a millisecond. */
void idle(void);

enum scan_result { SCAN_ANSWERED, SCAN_NOTHING_NEW, SCAN_FINISHED, SCAN_GAVE_UP };

/* Reads the inputs, and answers them if the bench has ticked since the last call. */
enum scan_result scan_once(void);
/* Controls until the bench shows finished (true), or the bus gives up (false). */
bool scan(void);

#endif
