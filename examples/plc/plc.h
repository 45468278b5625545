/* What the runtime and the program share: the scan time and the process image, which io-list.csv describes. */
#ifndef PLC_H
#define PLC_H

#include <stdint.h>

enum { SCAN_MS = 50 };
enum { IW_RADAR, IW_CONTACTS, IW_CUT, IW_AXLES, IW_LENGTH, IW_WIND_SPEED, IW_WIND_ANGLE, IW_LIFE, INPUT_WORDS };
enum { QW_VALVES, QW_SET_POINT, OUTPUT_WORDS };

/* One scan. The runtime calls it every SCAN_MS, and keeps the old inputs if it cannot read new ones. */
void main_task(const uint16_t iw[INPUT_WORDS], uint16_t qw[OUTPUT_WORDS]);

#endif
