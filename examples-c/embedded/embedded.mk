# Cortex-M, WebAssembly and AArch64: see docs/embedding.md.
#
# make firmware, make wasm, make aarch64   build for one target
# make firmware-without-routes             the C firmware in 96 KiB of flash
# make run-firmware                        run the C firmware under qemu
# make run-passage-firmware                the same for first passage
#
# Rust's targets come from tools/cross-cargo.sh, which installs Debian's toolchain only if rustup cannot help.
PACKAGES += gcc-arm-none-eabi libnewlib-arm-none-eabi qemu-system-arm
PACKAGES += clang lld nodejs
PACKAGES += gcc-aarch64-linux-gnu libc6-dev-arm64-cross qemu-user

EMBEDDED := examples-c/embedded
EMBEDDED_BUILD := $(BUILD)/embedded
CROSS_CARGO := CARGO_TARGET_DIR=$(abspath $(EMBEDDED_BUILD))/cargo CARGO=tools/cross-cargo.sh PROFILE= CARGO_FLAGS=
# The host's CFLAGS may name its own processor.
CROSS_CFLAGS = $(filter-out $(CC) $(CFLAGS),$(COMPILE_C)) -O2
CROSS_SOURCES := $(SOURCES) tools/cross-cargo.sh

.PHONY: firmware firmware-without-routes run-firmware run-passage-firmware wasm aarch64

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

FIRMWARES := $(CORTEX_M)/firmware.elf $(CORTEX_M)/passage_firmware.elf

firmware: $(FIRMWARES)

run-firmware: $(CORTEX_M)/firmware.elf
	@$(QEMU_CORTEX_M) $<

run-passage-firmware: $(CORTEX_M)/passage_firmware.elf
	@$(QEMU_CORTEX_M) $<

# Reactive flux and wells would add half to the flash of every firmware that calls first passage.
$(CORTEX_M)/libbifurcation.a: $(CROSS_SOURCES)
	$(CROSS_CARGO) CARGO_FLAGS="--features without-reactive-flux,without-scheme" \
		TARGET=$(CORTEX_M_TARGET) CROSS=arm-none-eabi- PROFILE=c-library-small tools/build-library.sh $(@D)

$(CORTEX_M)/board.o: $(EMBEDDED)/cortex-m/board.c $(BOARD)
	@mkdir -p $(@D)
	$(CORTEX_M_CC) -c $< -o $@

$(FIRMWARES): $(CORTEX_M)/%.elf: $(EMBEDDED)/cortex-m/%.c $(EMBEDDED)/cortex-m/failures.h examples-c/walk.h \
		$(CORTEX_M)/board.o
	$(CORTEX_M_CC) $(filter %.c %.o,$^) $(filter %.a,$^) $(STACK) $(BOARD_LINK) -o $@

# The example of first passage links only the method that its engine allows.
$(CORTEX_M)/firmware.elf: $(CORTEX_M)/libbifurcation.a
$(CORTEX_M)/passage_firmware.elf: $(CORTEX_M)/forward-flux/libbifurcation.a
$(CORTEX_M)/firmware.elf: STACK :=
$(CORTEX_M)/passage_firmware.elf: STACK := -Wl,--defsym=stack_bytes=7K

# The same firmware in less flash.
WITHOUT_ROUTES := $(CORTEX_M)/without-routes

firmware-without-routes: $(WITHOUT_ROUTES)/firmware.elf

$(WITHOUT_ROUTES)/libbifurcation.a: $(CROSS_SOURCES)
	$(CROSS_CARGO) CARGO_TARGET_DIR=$(abspath $(@D))/cargo CARGO_FLAGS="--features without-routes" \
		TARGET=$(CORTEX_M_TARGET) CROSS=arm-none-eabi- PROFILE=c-library-small tools/build-library.sh $(@D)

$(WITHOUT_ROUTES)/firmware.elf: $(EMBEDDED)/cortex-m/firmware.c $(EMBEDDED)/cortex-m/failures.h $(CORTEX_M)/board.o \
		$(WITHOUT_ROUTES)/libbifurcation.a
	$(CORTEX_M_CC) $(filter-out %.h,$^) -Wl,--defsym=library_bytes=96K $(BOARD_LINK) -o $@

# First passage with one method, and no learning.
ONE_METHOD := $(CORTEX_M)/forward-flux $(CORTEX_M)/interface-sampling

$(CORTEX_M)/forward-flux/libbifurcation.a: LEFT_OUT := without-interface-sampling
$(CORTEX_M)/interface-sampling/libbifurcation.a: LEFT_OUT := without-forward-flux
# They share a cargo folder, and so take turns.
$(CORTEX_M)/interface-sampling/libbifurcation.a: | $(CORTEX_M)/forward-flux/libbifurcation.a
$(ONE_METHOD:=/libbifurcation.a): $(CROSS_SOURCES)
	$(CROSS_CARGO) CARGO_TARGET_DIR=$(abspath $(CORTEX_M))/one-method CARGO_FLAGS="--features $(LEFT_OUT),without-reactive-flux,without-learning,without-scheme" \
		TARGET=$(CORTEX_M_TARGET) CROSS=arm-none-eabi- PROFILE=c-library-small tools/build-library.sh $(@D)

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

# AArch64

AARCH64 := $(EMBEDDED_BUILD)/aarch64

aarch64: $(AARCH64)/libbifurcation.a

# These symbol names say which loop each function holds.
AARCH64_RUSTFLAGS := RUSTFLAGS="-C symbol-mangling-version=v0"

$(AARCH64)/libbifurcation.a: $(CROSS_SOURCES)
	$(CROSS_CARGO) $(AARCH64_RUSTFLAGS) TARGET=aarch64-unknown-linux-gnu CROSS=aarch64-linux-gnu- \
		tools/build-library.sh $(@D)
