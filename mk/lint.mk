# Format and static analysis. Each file has a stamp, so a second run looks only at what changed.

LINT := $(BUILD)/lint
LINTED := $(SOURCES) $(FLEET_SOURCES) $(TEST_SOURCES) $(call find,examples,*.c)
HEADERS := $(call find,$(FOLDERS) fleet include tests,*.h)

.PHONY: lint format run-lint

lint:
	@scripts/packages install build fleet man test-libraries lint
	+@$(AGAIN) --keep-going --output-sync run-lint

format:
	@clang-format -i $(LINTED) $(HEADERS)

run-lint: $(patsubst %.c,$(LINT)/%.ok,$(LINTED))
	@clang-format --dry-run -Werror $(LINTED) $(HEADERS)
	@scripts/folder-rule
	@scripts/check-debian $(VERSION)
	@shellcheck scripts/* .ci/run $(call find,tests,*.sh)
	@echo "lint: clean"

$(LINT)/%.ok: %.c .clang-tidy
	@mkdir -p $(@D)
	@$(CC) $(LANGUAGE) $(TEST_PATHS) $(WARNINGS) -Wpedantic -Werror -O2 \
	    -MMD -MP -MT $@ -MF $(@:.ok=.d) -S $< -o /dev/null
	@clang-tidy --quiet $< -- $(LANGUAGE) $(TEST_PATHS) -fno-caret-diagnostics
	@$(if $(filter tests/%,$<),:,cppcheck --quiet --error-exitcode=1 --std=c11 -I. -Iinclude \
	    -D__linux__ --inline-suppr --enable=warning,performance,portability $<)
	@touch $@

-include $(patsubst %.c,$(LINT)/%.d,$(LINTED))
