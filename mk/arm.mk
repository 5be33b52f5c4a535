# The tests, cross-built against a Debian release's own ARM libraries and run under qemu-user.
# `make test-arm ARM=trixie-armhf` picks one combination.

ARM ?= bookworm-arm64 bookworm-armhf trixie-arm64 trixie-armhf
# With `no`, each combination runs every test.
ARM_SHARE ?= $(if $(ONLY),no,yes)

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

# The programs among $2 that were linked with a function of tests/support named in $1.
linked_with = $(shell grep -lF $(addprefix -e ,$1) $2)
# qemu translates tapgate anew each time that it starts. Stored formats and the library's interface
# are worth that everywhere, and a test that needs pcscd is skipped on some releases.
arm_dear = $(filter-out %/test_stored %/test_api $(call linked_with,pcscd_start,$(TESTS)), \
    $(filter $(SLOW_TESTS) $(call linked_with,tapgate_fed tapgate_start,$(TESTS)),$(TESTS)))
# The dear programs are dealt to the combinations in turn. These fall to the others.
arm_elsewhere = $(if $(filter no,$(ARM_SHARE))$(filter-out $(ARM),$(COMBINATION)),, \
    $(shell printf '%s\n' $(arm_dear) | \
        awk 'BEGIN { n = split("$(ARM)", hand) } hand[(NR - 1) % n + 1] != "$(COMBINATION)"'))

.PHONY: test-arm run-share

# Sysroots are fetched side by side. The combinations then take turns, each on every core.
test-arm:
	@: $(call check_only,$(TESTS))
	@scripts/packages install test test-arm
	+@$(AGAIN) $(ARM:%=sysroot-%)
	+@for each in $(ARM); do $(AGAIN) -s run-arm-$$each || failed=1; done; test -z "$$failed"

run-share: $(PROGRAM) $(call chosen,$(TESTS))
	@scripts/run-tests $(filter-out $(arm_elsewhere),$(call chosen,$(TESTS)))

sysroot-%:
	@: $(arm_triplet)
	@scripts/sysroot $(subst -, ,$*) $(BUILD)/arm/$*

run-arm-%:
	@echo "$*:"
	+@TEST_RUNNER='$(QEMU_$(arm_architecture)) -L $(arm_root)' TEST_STRIDE=$${TEST_STRIDE:-7} \
	    $(MAKE) run-share COMBINATION=$* BUILD=$(BUILD)/arm/$* SYSROOT=$(arm_root) \
	    CC='$(arm_compiler)' AR=$(arm_triplet)-ar CFLAGS='-O1 -pipe -Werror' \
	    LDFLAGS='-L$(arm_libraries) -Wl,-rpath-link,$(arm_libraries)'
