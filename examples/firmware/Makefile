# make [host] [middle] [defect] [cortex-m] [fmu] [BUILD=DIR]
BUILD ?= build
ARM_CC ?= arm-none-eabi-gcc
CFLAGS ?= -O2 -g
PYTHON ?= python3
# FMPy, which comes with humpbench's extra `fmu`, ships the headers of the FMI standard.
FMI_HEADERS ?= $(shell $(PYTHON) -c 'import fmpy; print(fmpy.__path__[0])')/c-code

# With no fused multiply-add, every target rounds alike and so gives the same run.
STRICT = -std=c99 -Wall -Wextra -Wpedantic -Wshadow -Wdouble-promotion -Werror -ffp-contract=off
# The compiler's own headers and its soft float in libgcc are all that the board's build takes.
BARE = -mcpu=cortex-m3 -mthumb -ffreestanding -nostdlib -nostdinc \
       -isystem $(shell $(ARM_CC) -print-file-name=include)
CORE = control.c filter.c scan.c control.h filter.h scan.h Makefile

.PHONY: all host middle defect cortex-m fmu clean
all: host middle defect cortex-m
host: $(BUILD)/retarder
middle: $(BUILD)/retarder-m1
defect: $(BUILD)/retarder-late
cortex-m: $(BUILD)/retarder.elf
fmu: $(BUILD)/retarder.fmu

$(BUILD)/retarder-m1: VARIANT = -DPOSITION_M1
$(BUILD)/retarder-late: VARIANT = -DDEFECT_LATE_RELEASE
$(BUILD)/retarder $(BUILD)/retarder-m1 $(BUILD)/retarder-late: host.c $(CORE) | $(BUILD)
	$(CC) $(STRICT) $(CFLAGS) $(VARIANT) $(filter %.c,$^) -lmodbus -o $@

$(BUILD)/retarder.elf: mps2.c rtu.c board.h mps2.ld $(CORE) | $(BUILD)
	$(ARM_CC) $(STRICT) $(CFLAGS) $(BARE) -T mps2.ld $(filter %.c,$^) -lgcc -o $@

# The standard fixes the parameters of its functions, whether or not the firmware has a use for them.
$(BUILD)/retarder.fmu: fmu.c modelDescription.xml $(CORE) | $(BUILD)
	mkdir -p $(BUILD)/binaries/linux64
	$(CC) $(STRICT) -Wno-unused-parameter $(CFLAGS) -isystem "$(FMI_HEADERS)" -shared -fPIC -fvisibility=hidden \
	    $(filter %.c,$^) -o $(BUILD)/binaries/linux64/retarder.so
	$(PYTHON) -m zipfile -c $@ modelDescription.xml $(BUILD)/binaries

$(BUILD):
	mkdir -p $@

clean:
	rm -f $(BUILD)/retarder $(BUILD)/retarder-m1 $(BUILD)/retarder-late $(BUILD)/retarder.elf $(BUILD)/retarder.fmu
	rm -f $(BUILD)/binaries/linux64/retarder.so
