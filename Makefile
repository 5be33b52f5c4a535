# make         builds build/tapgate, and installs nothing
# make demo    tells the whole story on virtual chips
# make test    runs the tests; ONLY=core/ picks those whose path has that part
# make lint    checks format, static analysis, warnings and the folder rule
# make bench   measures speed and memory beside their baselines; takes ONLY= too
# All but the first begin by installing the Debian packages that they lack.

BUILD ?= build
CFLAGS ?= -O2 -g
# Vectors, dumps and feeds from other projects. A test that needs one is skipped without it.
TEST_DATA ?= $(abspath ../shared/data)

FOLDERS := core chipos sam-emul cardside txnlog terminal issuer hal-rpi readers cli
WARNINGS := -Wall -Wextra -Wconversion -Wshadow -Wformat=2 -Wstrict-prototypes \
            -Wmissing-prototypes -Wvla -Wundef -Wcast-qual -Wwrite-strings
LANGUAGE := -std=c11 -pthread -I. -isystem $(SYSROOT)/usr/include/PCSC \
            -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 -D_TIME_BITS=64
LIBRARIES := -lmbedcrypto -lsqlite3 -linih -ljansson -lnfc -lpcsclite -pthread
TEST_PATHS := -DTEST_DATA='"$(TEST_DATA)"' -DTEST_ROOT='"$(CURDIR)"' \
              -DTEST_BUILD='"$(abspath $(BUILD))"'

find = $(sort $(shell find $(wildcard $1) -name '$2'))
SOURCES := $(call find,$(FOLDERS),*.c)
TEST_SOURCES := $(call find,tests,*.c)
HEADERS := $(call find,$(FOLDERS) tests,*.h)
objects = $(patsubst %.c,$(BUILD)/%.o,$1)

PROGRAM := $(BUILD)/tapgate
# All but main, for the program and the tests to link against.
INTERNAL := $(BUILD)/internal.a
SUPPORT := $(BUILD)/tests/support.a
TESTS := $(patsubst %.c,$(BUILD)/%,$(call find,tests,test_*.c))
BENCHES := $(patsubst %.c,$(BUILD)/%,$(call find,tests,bench_*.c))
chosen = $(foreach program,$1,$(if $(findstring $(or $(ONLY),/),$(program)),$(program)))

# Does the work of a goal, on every core unless told otherwise, once its packages are there.
AGAIN = $(MAKE) --no-print-directory $(if $(filter -j%,$(MAKEFLAGS)),,-j$(shell nproc))

.PHONY: all demo test test-sanitized bench lint format clean program run-tests run-benches run-lint
.SECONDARY:
.DELETE_ON_ERROR:

all:
	@scripts/packages check build
	+@$(AGAIN) program

demo:
	@scripts/packages install build
	+@$(AGAIN) -s program
	@$(PROGRAM) demo

test:
	@scripts/packages install build test
	+@$(AGAIN) run-tests

SANITIZERS := -fsanitize=address,undefined -fno-sanitize-recover=all
test-sanitized:
	+@$(MAKE) --no-print-directory test BUILD=$(BUILD)/sanitized CFLAGS='-O1 -g $(SANITIZERS)'

bench:
	@scripts/packages install build test
	+@$(AGAIN) -s run-benches

lint:
	@scripts/packages install build test lint
	+@$(AGAIN) --keep-going --output-sync run-lint

format:
	@clang-format -i $(SOURCES) $(TEST_SOURCES) $(HEADERS)

clean:
	rm -rf $(BUILD)

# Building

program: $(PROGRAM)
	@:

$(BUILD)/%.o: %.c
	@mkdir -p $(@D)
	$(if $(findstring s,$(firstword -$(MAKEFLAGS))),,@echo "  CC  $<")
	@$(CC) $(LANGUAGE) $(PATHS) $(WARNINGS) $(CPPFLAGS) $(CFLAGS) -MMD -MP -c $< -o $@

$(BUILD)/tests/%.o: PATHS := $(TEST_PATHS)

$(INTERNAL): $(call objects,$(filter-out cli/main.c,$(SOURCES)))
$(SUPPORT): $(call objects,$(filter tests/support/%,$(TEST_SOURCES)))
$(INTERNAL) $(SUPPORT):
	@rm -f $@ && $(AR) qcs $@ $^

$(PROGRAM): $(BUILD)/cli/main.o $(INTERNAL)
	@$(CC) $(CFLAGS) $(LDFLAGS) $^ $(LIBRARIES) -o $@

$(TESTS) $(BENCHES): %: %.o $(SUPPORT) $(INTERNAL)
	@$(CC) $(CFLAGS) $(LDFLAGS) $^ $(LIBRARIES) -lcmocka -o $@

# Testing

run-tests: $(PROGRAM) $(call chosen,$(TESTS))
	@scripts/run-tests $(call chosen,$(TESTS))

run-benches: $(PROGRAM) $(call chosen,$(BENCHES))
	@for bench in $(call chosen,$(BENCHES)); do $$bench || exit; done

# Linting. Each file has a stamp, so a second run looks only at what changed.

LINT := $(BUILD)/lint
stamps = $(patsubst %.c,$(LINT)/%.ok,$1)

run-lint: $(call stamps,$(SOURCES) $(TEST_SOURCES))
	@clang-format --dry-run -Werror $(SOURCES) $(TEST_SOURCES) $(HEADERS)
	@scripts/folder-rule
	@shellcheck scripts/* .ci/run
	@echo "lint: clean"

$(LINT)/%.ok: %.c .clang-tidy
	@mkdir -p $(@D)
	@$(CC) $(LANGUAGE) $(TEST_PATHS) $(WARNINGS) -Wpedantic -Werror -O2 \
	    -MMD -MP -MT $@ -MF $(@:.ok=.d) -S $< -o /dev/null
	@clang-tidy --quiet $< -- $(LANGUAGE) $(TEST_PATHS) -fno-caret-diagnostics
	@$(if $(filter tests/%,$<),:,cppcheck --quiet --error-exitcode=1 --std=c11 -I. -D__linux__ \
	    --inline-suppr --enable=warning,performance,portability $<)
	@touch $@

-include $(patsubst %.c,$(BUILD)/%.d,$(SOURCES) $(TEST_SOURCES))
-include $(patsubst %.c,$(LINT)/%.d,$(SOURCES) $(TEST_SOURCES))
