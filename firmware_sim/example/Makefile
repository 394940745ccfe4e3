# make run < PORT    see docs/firmware.md
BEATLINE ?= beatline
BUILD ?= build
FLOATS ?= -mfloat-abi=soft

CFLAGS = -mcpu=cortex-m4 -mthumb $(FLOATS) -Os -Wall -Wextra -Werror -I$(BUILD)
LDFLAGS = -nostartfiles --specs=nano.specs -T mps2_an386.ld -Wl,--gc-sections -L$(BUILD)

$(BUILD)/example.elf: main.c mps2_an386.c board.h mps2_an386.ld $(BUILD)/libbeatline.a
	arm-none-eabi-gcc $(CFLAGS) main.c mps2_an386.c $(LDFLAGS) -lbeatline -o $@

$(BUILD)/libbeatline.a:
	$(BEATLINE) firmware --target cortex-m4 --out $(BUILD)

.PHONY: run
run: $(BUILD)/example.elf
	@qemu-system-arm -M mps2-an386 -display none -monitor none -nic none -no-reboot \
		-serial stdio -kernel $<
