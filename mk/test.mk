# Tests and benchmarks: each tests/*/test_*.c or bench_*.c is a program.

# Vectors, dumps and feeds from other projects. A test that needs one is skipped without it.
TEST_DATA ?= $(abspath ../shared/data)
TEST_PATHS := -DTEST_DATA='"$(TEST_DATA)"' -DTEST_ROOT='"$(CURDIR)"' \
              -DTEST_BUILD='"$(abspath $(BUILD))"'
SANITIZERS := -fsanitize=address,undefined -fno-sanitize-recover=all
# One build serves the sanitized tests and the fuzzers.
SANITIZED = BUILD=$(BUILD)/sanitized-clang CC=clang \
            CFLAGS='-O1 -gline-tables-only $(SANITIZERS) -fsanitize=fuzzer-no-link' \
            LDFLAGS=-fuse-ld=lld

TEST_SOURCES := $(call find,tests,*.c)
SUPPORT := $(BUILD)/tests/support.a
programs = $(patsubst %.c,$(BUILD)/%,$(call find,$1,$2))
# These need libpq and a server: see fleet.mk.
FLEET_TESTS := $(call programs,tests/fleet,test_*.c)
FLEET_BENCHES := $(call programs,tests,bench_fleet*.c)
TESTS := $(filter-out $(FLEET_TESTS),$(call programs,tests,test_*.c))
BENCHES := $(call programs,tests,bench_*.c)
chosen = $(strip $(foreach program,$1, \
    $(if $(findstring $(or $(ONLY),/),$(program:$(BUILD)/%=%)),$(program))))
check_only = $(if $(call chosen,$1),,$(error no program of this goal has "$(ONLY)" in its path; \
    ONLY takes a part of one, such as $(patsubst $(BUILD)/tests/%,%,$(firstword $1))))

# These start first, longest first, so that no core is left to finish one alone.
SLOW_TESTS := $(addprefix $(BUILD)/tests/,reliability/test_tears reliability/test_power_journal \
    cli/test_simulate issuer/test_audit terminal/test_nrg terminal/test_journeys \
    terminal/test_gate_rules terminal/test_cmc_odd_cards txnlog/test_verify \
    terminal/test_recovery terminal/test_pboc terminal/test_price simulation/test_books)
TESTS := $(SLOW_TESTS) $(filter-out $(SLOW_TESTS),$(TESTS))

.PHONY: test test-sanitized test-simulation bench run-tests run-benches

test:
	@: $(call check_only,$(TESTS))
	@scripts/packages install build test
	+@$(AGAIN) run-tests

test-sanitized:
	@scripts/packages install fuzz
	+@TEST_STRIDE=$${TEST_STRIDE:-7} $(MAKE) --no-print-directory test $(SANITIZED)

test-simulation:
	@scripts/packages install build
	+@$(AGAIN) -s $(PROGRAM)
	@tests/simulation/city.sh $(PROGRAM)

bench:
	@: $(call check_only,$(BENCHES))
	@scripts/packages install build test bench fleet test-fleet
	+@$(AGAIN) -s run-benches

$(BUILD)/tests/%.o: PATHS := $(TEST_PATHS)
# A test's own code takes longer to optimise than to run.
$(TESTS:=.o) $(FLEET_TESTS:=.o): override CFLAGS += -O0

$(SUPPORT): $(call objects,$(filter tests/support/%,$(TEST_SOURCES)))

$(TESTS) $(filter-out $(FLEET_BENCHES),$(BENCHES)): %: %.o $(SUPPORT) $(INTERNAL)
	@$(LINK) $^ $(LIBRARIES) -lcmocka -o $@

run-tests: $(PROGRAM) $(call chosen,$(TESTS))
	@scripts/run-tests $(call chosen,$(TESTS))

run-benches: $(PROGRAM) $(call chosen,$(BENCHES))
	@for bench in $(call chosen,$(BENCHES)); do $$bench || exit; done

-include $(patsubst %.c,$(BUILD)/%.d,$(TEST_SOURCES))
