# Cortex-M, WebAssembly and AArch64: see docs/embedding.md.
#
# make firmware, make wasm, make aarch64   build for one target
# make run-firmware                        run the C firmware under qemu
# make test-embedded                       run everything on all three
#
# Rust's targets come from tools/cross-cargo.sh, which installs Debian's toolchain only if rustup cannot help.
PACKAGES += gcc-arm-none-eabi libnewlib-arm-none-eabi qemu-system-arm
PACKAGES += clang lld nodejs
PACKAGES += gcc-aarch64-linux-gnu libc6-dev-arm64-cross qemu-user
TESTS += test-embedded

EMBEDDED := examples-c/embedded
EMBEDDED_BUILD := $(BUILD)/embedded
CROSS_CARGO := CARGO_TARGET_DIR=$(abspath $(EMBEDDED_BUILD))/cargo CARGO=tools/cross-cargo.sh
# The host's CFLAGS may name its own processor.
CROSS_CFLAGS = $(filter-out $(CC) $(CFLAGS),$(COMPILE_C)) -O2
CROSS_SOURCES := $(SOURCES) tools/cross-cargo.sh
EMBEDDED_CASES := $(EMBEDDED)/checks/cases.c $(EMBEDDED)/checks/cases.h
EMBEDDED_ANSWERS := ffi-tests/known_answers.c ffi-tests/known_answers.h
EMBEDDED_CHECKPOINTS := $(EMBEDDED_BUILD)/checkpoints.bin
CHECK_ESTIMATE := python3 $(EMBEDDED)/checks/estimate.py

.PHONY: firmware run-firmware wasm aarch64 test-embedded test-cortex-m test-wasm test-aarch64

test-embedded: test-cortex-m test-wasm test-aarch64

$(EMBEDDED_BUILD)/checkpoints: $(EMBEDDED)/checks/checkpoints.c $(EMBEDDED_CASES) $(LIBRARY)
	@mkdir -p $(@D)
	$(COMPILE_C) $(filter %.c %.a,$^) -o $@

$(EMBEDDED_CHECKPOINTS): $(EMBEDDED_BUILD)/checkpoints
	$< write $@
	$< resume $@

# Cortex-M4F

CORTEX_M := $(EMBEDDED_BUILD)/cortex-m
CORTEX_M_TARGET := thumbv7em-none-eabihf
CORTEX_M_FLAGS := -mcpu=cortex-m4 -mfloat-abi=hard
CORTEX_M_CC = arm-none-eabi-gcc $(CORTEX_M_FLAGS) $(CROSS_CFLAGS)
CORTEX_M_LINK = -Wl,--gc-sections,-z,noexecstack
BOARD := $(addprefix $(EMBEDDED)/cortex-m/,board.h processor.h board.ld)
# Without system calls nothing that needs a heap can link.
BOARD_LINK = $(CORTEX_M_LINK) -nostartfiles -T $(abspath $(EMBEDDED)/cortex-m/board.ld)
QEMU_CORTEX_M := timeout 300 qemu-system-arm -machine mps2-an386 -display none -monitor none -serial none \
	</dev/null -chardev stdio,id=console -semihosting-config enable=on,chardev=console -kernel

firmware: $(CORTEX_M)/firmware.elf

run-firmware: $(CORTEX_M)/firmware.elf
	@$(QEMU_CORTEX_M) $<

$(CORTEX_M)/libbifurcation.a: $(CROSS_SOURCES)
	$(CROSS_CARGO) TARGET=$(CORTEX_M_TARGET) CROSS=arm-none-eabi- PROFILE=c-library-small \
		tools/build-library.sh $(@D)

$(CORTEX_M)/board.o: $(EMBEDDED)/cortex-m/board.c $(BOARD)
	@mkdir -p $(@D)
	$(CORTEX_M_CC) -c $< -o $@

$(CORTEX_M)/firmware.elf: $(EMBEDDED)/cortex-m/firmware.c $(CORTEX_M)/board.o $(CORTEX_M)/libbifurcation.a
	$(CORTEX_M_CC) $^ $(BOARD_LINK) -o $@

# In Rust the run and its system are values on the stack, not part of the workspace.
RUST_STACK := -Wl,--defsym=stack_bytes=6K

# Cargo does not see that board.o has changed, so the old image goes first.
$(CORTEX_M)/rust-firmware.elf: $(addprefix $(EMBEDDED)/rust-firmware/,Cargo.toml Cargo.lock src/main.rs) \
		$(CORTEX_M)/board.o $(CROSS_SOURCES)
	rm -f $(EMBEDDED_BUILD)/cargo/$(CORTEX_M_TARGET)/release/deps/rust_firmware-*
	$(CROSS_CARGO) tools/cross-cargo.sh rustc --manifest-path $< --locked --release \
		--target $(CORTEX_M_TARGET) -- -C linker=arm-none-eabi-gcc \
		-C link-args="$(CORTEX_M_FLAGS) $(abspath $(CORTEX_M)/board.o) $(RUST_STACK) $(BOARD_LINK) -lc -lgcc"
	cp $(EMBEDDED_BUILD)/cargo/$(CORTEX_M_TARGET)/release/rust-firmware $@

# The checks need more RAM than the board has, and a C library. Its PRIx64 needs sys/types.h first.
CORTEX_M_CHECKS := $(patsubst %,$(CORTEX_M)/%.elf,known_answers checkpoints overflow stack)
$(CORTEX_M)/known_answers.elf: ffi-tests/known_answers_main.c $(EMBEDDED_ANSWERS)
$(filter-out %/known_answers.elf,$(CORTEX_M_CHECKS)): $(EMBEDDED_CASES)
$(CORTEX_M)/checkpoints.elf: $(EMBEDDED)/checks/checkpoints.c
$(CORTEX_M)/overflow.elf: $(EMBEDDED)/checks/overflow.c
$(CORTEX_M)/stack.elf: $(EMBEDDED)/checks/stack.c
$(CORTEX_M_CHECKS): $(EMBEDDED)/checks/hosted_start.c $(BOARD) $(CORTEX_M)/libbifurcation.a
	$(CORTEX_M_CC) --specs=rdimon.specs -include sys/types.h $(filter %.c,$^) $(filter %.a,$^) \
		-Wl,--section-start=.vectors=0,-z,noexecstack -o $@

test-cortex-m: $(CORTEX_M)/firmware.elf $(CORTEX_M)/rust-firmware.elf $(CORTEX_M_CHECKS) \
		$(EMBEDDED_CHECKPOINTS)
	$(CHECK_ESTIMATE) c-firmware $(QEMU_CORTEX_M) $(CORTEX_M)/firmware.elf
	$(CHECK_ESTIMATE) rust-firmware $(QEMU_CORTEX_M) $(CORTEX_M)/rust-firmware.elf
	$(QEMU_CORTEX_M) $(CORTEX_M)/known_answers.elf | diff - tests/known_answers.txt
	$(QEMU_CORTEX_M) $(CORTEX_M)/checkpoints.elf -append "resume $(EMBEDDED_CHECKPOINTS)"
	$(QEMU_CORTEX_M) $(CORTEX_M)/overflow.elf
	$(QEMU_CORTEX_M) $(CORTEX_M)/stack.elf
	test "$$(arm-none-eabi-nm -uj $(CORTEX_M)/bifurcation.o)" = bmc_on_panic
	$(EMBEDDED)/checks/flash.sh $(CORTEX_M)

# WebAssembly

WASM := $(EMBEDDED_BUILD)/wasm
WASM_ARCHIVE := $(EMBEDDED_BUILD)/cargo/wasm32-unknown-unknown/c-library/libbifurcation.a
WASM_CC = clang --target=wasm32 -ffreestanding -nostdlib $(CROSS_CFLAGS) \
	-Wl,--no-entry,--stack-first,--strip-all

wasm: $(WASM)/bifurcation.wasm

$(WASM_ARCHIVE): $(CROSS_SOURCES)
	$(CROSS_CARGO) tools/cross-cargo.sh rustc --locked --lib --crate-type staticlib --features c-library \
		--profile c-library --target wasm32-unknown-unknown
	@touch $@

# A host adds its callbacks to the table.
$(WASM)/bifurcation.wasm: $(WASM_ARCHIVE) $(LIBRARY)
	@mkdir -p $(@D)
	$(WASM_CC) $< -Wl,--export-table,--growable-table $$(sed 's/^/-Wl,--export=/' $(BUILD)/exports.txt) -o $@

$(WASM)/known_answers.wasm: $(EMBEDDED)/checks/known_answers_wasm.c $(EMBEDDED_ANSWERS) $(WASM_ARCHIVE)
	@mkdir -p $(@D)
	$(WASM_CC) $(filter %.c %.a,$^) -Wl,--export=known_answers_text -o $@

test-wasm: $(WASM)/bifurcation.wasm $(WASM)/known_answers.wasm
	$(CHECK_ESTIMATE) warm node $(EMBEDDED)/wasm/warm.mjs $<
	$(CHECK_ESTIMATE) warm node $(EMBEDDED)/wasm/warm.mjs $< --forces
	node $(EMBEDDED)/checks/known_answers.mjs $(WASM)/known_answers.wasm | diff - tests/known_answers.txt

# AArch64

AARCH64 := $(EMBEDDED_BUILD)/aarch64

aarch64: $(AARCH64)/libbifurcation.a

# These symbol names say which loop each function holds.
$(AARCH64)/libbifurcation.a: $(CROSS_SOURCES)
	$(CROSS_CARGO) TARGET=aarch64-unknown-linux-gnu CROSS=aarch64-linux-gnu- \
		CARGO_FLAGS="-- -C symbol-mangling-version=v0" tools/build-library.sh $(@D)

$(AARCH64)/known_answers: ffi-tests/known_answers_main.c $(EMBEDDED_ANSWERS)
$(AARCH64)/checkpoints: $(EMBEDDED)/checks/checkpoints.c $(EMBEDDED_CASES)
$(AARCH64)/known_answers $(AARCH64)/checkpoints: $(AARCH64)/libbifurcation.a
	aarch64-linux-gnu-gcc $(CROSS_CFLAGS) -static $(filter %.c,$^) $(filter %.a,$^) -o $@

test-aarch64: $(AARCH64)/known_answers $(AARCH64)/checkpoints $(EMBEDDED_CHECKPOINTS)
	python3 $(EMBEDDED)/checks/neon.py $(AARCH64)/bifurcation.o
	qemu-aarch64 $(AARCH64)/known_answers | diff - tests/known_answers.txt
	qemu-aarch64 $(AARCH64)/checkpoints resume $(EMBEDDED_CHECKPOINTS)
