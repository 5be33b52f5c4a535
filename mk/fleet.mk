# tapgate-fleet, the back office. It alone needs libpq, and only its tests need a server.

FLEET := $(BUILD)/tapgate-fleet
FLEET_SOURCES := $(call find,fleet,*.c)
FLEET_LIBRARIES := -lpq -lmbedcrypto -lsqlite3 -lcsv -lzip -ljansson -pthread
MIGRATIONS := $(call find,fleet/sql,*.sql)
FLEET_RIG := $(call objects,$(filter-out tests/fleet/test_%,$(call find,tests/fleet,*.c)))
# The program if it can be built here, and otherwise nothing.
FLEET_IF_POSSIBLE := $(if $(wildcard $(PQ_INCLUDE)/libpq-fe.h),$(FLEET))

.PHONY: test-fleet run-fleet-tests

products: $(FLEET_IF_POSSIBLE)

# The folder is named so that a file that leaves it is noticed.
$(BUILD)/fleet/migrations.c: scripts/embed-migrations fleet/sql $(MIGRATIONS)
	@mkdir -p $(@D)
	@scripts/embed-migrations $(MIGRATIONS) >$@

$(BUILD)/fleet/migrations.o: $(BUILD)/fleet/migrations.c fleet/schema.h
	@$(CC) $(LANGUAGE) $(POSITION) $(WARNINGS) $(CPPFLAGS) $(CFLAGS) -c $< -o $@

$(FLEET): $(call objects,$(FLEET_SOURCES)) $(BUILD)/fleet/migrations.o $(INTERNAL)
	@$(LINK) -Wl,--as-needed $^ $(FLEET_LIBRARIES) -o $@

test-fleet:
	@: $(call check_only,$(FLEET_TESTS))
	@scripts/packages install build fleet test-libraries test-fleet
	+@$(AGAIN) run-fleet-tests

$(FLEET_TESTS) $(FLEET_BENCHES): %: %.o $(FLEET_RIG) $(SUPPORT) $(INTERNAL) | $(FLEET)
	@$(LINK) $^ $(LIBRARIES) -lpq -lcmocka -o $@

run-fleet-tests: $(PROGRAM) $(FLEET) $(call chosen,$(FLEET_TESTS))
	@scripts/run-tests $(call chosen,$(FLEET_TESTS))

-include $(patsubst %.c,$(BUILD)/%.d,$(FLEET_SOURCES))
