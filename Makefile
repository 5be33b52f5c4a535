# make               builds tapgate, libtapgate and, given libpq, tapgate-fleet; installs nothing
# make install       installs them; takes PREFIX and DESTDIR, as does make uninstall
# make deb           builds Debian packages in build/deb
# make demo          tells the whole story on virtual chips
# make test          runs the tests; ONLY=core/ picks those whose path has that part
# make test-sanitized, make test-arm    the same under ASan and UBSan, and for ARM under qemu
# make test-fleet    tests tapgate-fleet against a throwaway PostgreSQL cluster
# make test-display  drives the pages in headless Chromium; takes ONLY= too
# make test-simulation    sends 50,000 taps with faults through three gates
# make fuzz          runs each fuzzer for FUZZ_SECONDS; takes ONLY= too, as does make fuzz-brief
# make test-install  tries the packages, and make install from a fresh clone
# make bench         measures speed and memory beside their baselines; takes ONLY= too
# make coverage      counts the lines that make test runs; WITH_FLEET=1 adds make test-fleet
# make lint          checks format, static analysis, warnings and the folder rule
# All but make and make install begin by installing the Debian packages that they lack.

BUILD ?= build
CFLAGS ?= -O2 -g

VERSION := $(shell sed -n 's/.*TG_VERSION "\(.*\)"/\1/p' cli/version.h)
FOLDERS := core chipos sam-emul cardside txnlog terminal issuer hal-rpi readers simulation cli \
           display libtapgate
WARNINGS := -Wall -Wextra -Wconversion -Wshadow -Wformat=2 -Wstrict-prototypes \
            -Wmissing-prototypes -Wvla -Wundef -Wcast-qual -Wwrite-strings
PQ_INCLUDE ?= $(SYSROOT)/usr/include/postgresql
LANGUAGE := -std=c11 -pthread -I. -Iinclude -isystem $(SYSROOT)/usr/include/PCSC \
            -isystem $(PQ_INCLUDE) \
            -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 -D_TIME_BITS=64
LIBRARIES := -lmbedcrypto -lsqlite3 -linih -lcsv -lzip -ljansson -lnfc -lpcsclite \
             -lmicrohttpd -pthread
# One set of objects serves the program and the shared library.
POSITION := -fPIC -fno-semantic-interposition

find = $(if $(wildcard $1),$(sort $(shell find $(wildcard $1) -name '$2')))
objects = $(patsubst %.c,$(BUILD)/%.o,$1)
SOURCES := $(call find,$(FOLDERS),*.c)

PROGRAM := $(BUILD)/tapgate
# The number changes only when a program built against an older library would break.
SONAME := libtapgate.so.0
LIBRARY := $(BUILD)/libtapgate.so.$(VERSION)
# All but main, for the program, the library and the tests to link against.
INTERNAL := $(BUILD)/internal.a

# Does the work of a goal, on every core unless told otherwise, once its packages are there.
AGAIN = $(MAKE) --no-print-directory $(if $(filter -j%,$(MAKEFLAGS)),,-j$(shell nproc))
LINK = $(CC) $(CFLAGS) $(LDFLAGS)

.PHONY: all demo clean products
.SECONDARY:
.DELETE_ON_ERROR:

all:
	@scripts/packages check build
	+@$(AGAIN) products

demo:
	@scripts/packages install build
	+@$(AGAIN) -s $(PROGRAM)
	@$(PROGRAM) demo

clean:
	rm -rf $(BUILD)

products: $(PROGRAM) $(LIBRARY)
	@:

$(BUILD)/%.o: %.c Makefile
	@mkdir -p $(@D)
	$(if $(findstring s,$(firstword -$(MAKEFLAGS))),,@echo "  CC  $<")
	@$(CC) $(LANGUAGE) $(POSITION) $(PATHS) $(WARNINGS) $(CPPFLAGS) $(CFLAGS) -MMD -MP -c $< -o $@

%.a:
	@rm -f $@ && $(AR) qcs $@ $^

$(INTERNAL): $(call objects,$(filter-out cli/main.c,$(SOURCES)))

$(PROGRAM): $(BUILD)/cli/main.o $(INTERNAL)
	@$(LINK) $^ $(LIBRARIES) -o $@

$(LIBRARY): $(BUILD)/libtapgate/tapgate.o $(INTERNAL) libtapgate/exports.map
	@$(LINK) -shared -Wl,-soname,$(SONAME),--version-script=libtapgate/exports.map,-z,defs \
	    -Wl,--as-needed $(filter-out %.map,$^) $(LIBRARIES) -o $@

-include $(patsubst %.c,$(BUILD)/%.d,$(SOURCES))

include mk/test.mk mk/display.mk mk/fleet.mk mk/fuzz.mk mk/arm.mk mk/lint.mk mk/install.mk
include mk/man.mk mk/coverage.mk
