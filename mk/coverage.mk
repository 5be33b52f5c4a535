# Line coverage of the product by its tests. The build has a folder of its own.

COVERAGE := $(BUILD)/coverage
COVERAGE_MIN := 90
# Threads share the counters, hence the atomic updates.
COVERED := BUILD=$(COVERAGE) CC=gcc CFLAGS='-O0 -g --coverage -fprofile-update=atomic'

.PHONY: coverage

# A failed test fails the goal, after the figures are shown.
coverage:
	@scripts/packages install coverage
	@mkdir -p $(COVERAGE) && find $(COVERAGE) -name '*.gcda' -delete
	+@status=0; \
	for goal in test $(if $(WITH_FLEET),test-fleet); do \
	    $(MAKE) --no-print-directory $$goal $(COVERED) || status=1; \
	done; \
	scripts/coverage $(COVERAGE) $(COVERAGE_MIN) $(FOLDERS) $(if $(WITH_FLEET),fleet) && \
	exit $$status
