# The tests, cross-built against a Debian release's own ARM libraries and run under qemu-user.
# `make test-arm ARM=trixie-armhf` picks one combination.

ARM ?= bookworm-arm64 bookworm-armhf trixie-arm64 trixie-armhf

TRIPLET_arm64 := aarch64-linux-gnu
TRIPLET_armhf := arm-linux-gnueabihf
# The processors of a Pi 3 and a Pi 2. qemu's default has pointer authentication, which is slow.
QEMU_arm64 := qemu-aarch64 -cpu cortex-a53
QEMU_armhf := qemu-arm -cpu cortex-a7

# These are for rules whose stem is SUITE-ARCHITECTURE.
arm_architecture = $(lastword $(subst -, ,$*))
arm_triplet = $(or $(TRIPLET_$(arm_architecture)),$(error ARM takes SUITE-arm64 or SUITE-armhf))
arm_root = $(abspath $(BUILD)/arm/$*/sysroot)
arm_libraries = $(arm_root)/usr/lib/$(arm_triplet)
# Debian's cross compilers look in /usr/TRIPLET before the sysroot, so its folders are named too.
arm_compiler = $(arm_triplet)-gcc --sysroot=$(arm_root) -B$(arm_libraries) \
    -isystem $(arm_root)/usr/include/$(arm_triplet) -isystem $(arm_root)/usr/include

.PHONY: test-arm

# Sysroots are fetched side by side. The combinations then take turns, each on every core.
test-arm:
	@scripts/packages install test test-arm
	+@$(AGAIN) $(ARM:%=sysroot-%)
	+@for each in $(ARM); do $(AGAIN) -s run-arm-$$each || failed=1; done; test -z "$$failed"

sysroot-%:
	@: $(arm_triplet)
	@scripts/sysroot $(subst -, ,$*) $(BUILD)/arm/$*

run-arm-%:
	@echo "$*:"
	+@TEST_RUNNER='$(QEMU_$(arm_architecture)) -L $(arm_root)' TEST_STRIDE=$${TEST_STRIDE:-7} \
	    $(MAKE) run-tests BUILD=$(BUILD)/arm/$* SYSROOT=$(arm_root) \
	    CC='$(arm_compiler)' AR=$(arm_triplet)-ar CFLAGS='-O0 -pipe -Werror' \
	    LDFLAGS='-L$(arm_libraries) -Wl,-rpath-link,$(arm_libraries)'
