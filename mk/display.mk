# The pages that are built into the program, and their tests in a browser.

# Each is built in by the .c file of the same stem: see display/asset.h.
ASSETS := $(foreach kind,html css js,$(call find,$(FOLDERS),*.$(kind)))
$(foreach asset,$(ASSETS),$(eval $(BUILD)/$(basename $(asset)).o: $(asset)))

.PHONY: test-display

test-display:
	@scripts/packages install build test-libraries display
	+@$(AGAIN) -s $(PROGRAM) $(BUILD)/tests/cli/test_pcap
	@TEST_NEEDS_TSHARK=1 scripts/run-tests $(BUILD)/tests/cli/test_pcap
	@TAPGATE=$(abspath $(PROGRAM)) python3 -B tests/display/main.py $(ONLY)
