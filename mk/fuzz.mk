# Fuzzing: every target of tests/fuzz/ is in one program, linked from the sanitized build's objects.

FUZZ_SECONDS ?= 10
FUZZER := $(BUILD)/tests/fuzz/fuzzer

.PHONY: fuzz fuzz-brief run-fuzz

fuzz: FUZZ_LENGTH = $(FUZZ_SECONDS)
fuzz-brief: FUZZ_LENGTH = brief
fuzz fuzz-brief:
	@scripts/packages install build test-libraries fuzz
	+@$(AGAIN) run-fuzz $(SANITIZED) FUZZ_LENGTH=$(FUZZ_LENGTH) FUZZ_FOLDER=$(BUILD)/fuzz

$(FUZZER): $(call objects,$(filter tests/fuzz/%,$(TEST_SOURCES))) $(SUPPORT) $(INTERNAL)
	@$(LINK) -fsanitize=fuzzer $^ $(LIBRARIES) -lcmocka -o $@

run-fuzz: $(FUZZER)
	@scripts/run-fuzzers $(abspath $(FUZZER) $(FUZZ_FOLDER)) $(FUZZ_LENGTH) '$(ONLY)'
