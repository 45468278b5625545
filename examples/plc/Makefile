# make [BUILD=DIR]
BUILD ?= build
CFLAGS ?= -O2 -g
STRICT = -std=c99 -Wall -Wextra -Wpedantic -Wshadow -Wdouble-promotion -Werror -ffp-contract=off

$(BUILD)/plc: runtime.c program.c plc.h Makefile
	mkdir -p $(BUILD)
	$(CC) $(STRICT) $(CFLAGS) $(filter %.c,$^) -lmodbus -lm -o $@

.PHONY: clean
clean:
	rm -f $(BUILD)/plc
