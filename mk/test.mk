# Tests and benchmarks: each tests/*/test_*.c or bench_*.c is a program.

# Vectors, dumps and feeds from other projects. A test that needs one is skipped without it.
TEST_DATA ?= $(abspath ../shared/data)
TEST_PATHS := -DTEST_DATA='"$(TEST_DATA)"' -DTEST_ROOT='"$(CURDIR)"' \
              -DTEST_BUILD='"$(abspath $(BUILD))"'
SANITIZERS := -fsanitize=address,undefined -fno-sanitize-recover=all
# One build serves the sanitized tests and the fuzzers.
SANITIZED = BUILD=$(BUILD)/sanitized-clang CC=clang \
            CFLAGS='-O1 -g $(SANITIZERS) -fsanitize=fuzzer-no-link'

TEST_SOURCES := $(call find,tests,*.c)
SUPPORT := $(BUILD)/tests/support.a
programs = $(patsubst %.c,$(BUILD)/%,$(call find,$1,$2))
# These need libpq and a server: see fleet.mk.
FLEET_TESTS := $(call programs,tests/fleet,test_*.c)
FLEET_BENCHES := $(call programs,tests,bench_fleet*.c)
TESTS := $(filter-out $(FLEET_TESTS),$(call programs,tests,test_*.c))
BENCHES := $(call programs,tests,bench_*.c)
chosen = $(foreach program,$1,$(if $(findstring $(or $(ONLY),/),$(program)),$(program)))

.PHONY: test test-sanitized test-simulation bench run-tests run-benches

test:
	@scripts/packages install build test
	+@$(AGAIN) run-tests

test-sanitized:
	@scripts/packages install fuzz
	+@$(MAKE) --no-print-directory test $(SANITIZED)

test-simulation:
	@scripts/packages install build
	+@$(AGAIN) -s $(PROGRAM)
	@rm -rf $(BUILD)/city
	$(PROGRAM) simulate $(BUILD)/city --taps 50000 --faults 0.05 --gates 3
	@for gate in . gate-2 gate-3; do for check in 'log verify' replay; do \
	    $(PROGRAM) $$check --config $(BUILD)/city/$$gate/terminal.ini || exit; done; done
	$(PROGRAM) audit --config $(BUILD)/city/terminal.ini $(BUILD)/city/gate-*/journal.db
	@rm -rf $(BUILD)/city

bench:
	@scripts/packages install build test bench fleet test-fleet
	+@$(AGAIN) -s run-benches

$(BUILD)/tests/%.o: PATHS := $(TEST_PATHS)

$(SUPPORT): $(call objects,$(filter tests/support/%,$(TEST_SOURCES)))

$(TESTS) $(filter-out $(FLEET_BENCHES),$(BENCHES)): %: %.o $(SUPPORT) $(INTERNAL)
	@$(LINK) $^ $(LIBRARIES) -lcmocka -o $@

run-tests: $(PROGRAM) $(call chosen,$(TESTS))
	@scripts/run-tests $(call chosen,$(TESTS))

run-benches: $(PROGRAM) $(call chosen,$(BENCHES))
	@for bench in $(call chosen,$(BENCHES)); do $$bench || exit; done

-include $(patsubst %.c,$(BUILD)/%.d,$(TEST_SOURCES))
