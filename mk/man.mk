# Man pages, made from the pages of docs/ where scdoc is installed, and bash completion.

MANDIR ?= $(DATADIR)/man
COMPLETIONDIR ?= $(DATADIR)/bash-completion/completions

MAN_PAGES := $(patsubst %.scd,$(BUILD)/%,$(wildcard man/*.scd))
MAN_IF_POSSIBLE := $(if $(shell command -v scdoc),$(MAN_PAGES))
installed_pages = $(filter %.$1,$(if $(FLEET_IF_POSSIBLE),$(MAN_IF_POSSIBLE), \
    $(filter-out %-fleet.1,$(MAN_IF_POSSIBLE))))

DATA_FILES += \
    $(foreach section,1 5,$(call into,$(MANDIR)/man$(section),$(call installed_pages,$(section)))) \
    $(foreach name,$(notdir $(PROGRAM) $(FLEET_IF_POSSIBLE)), \
        configs/completion.bash:$(COMPLETIONDIR)/$(name))

.PHONY: lint-man mention-scdoc

products: $(MAN_IF_POSSIBLE)
install: mention-scdoc
uninstall: MAN_IF_POSSIBLE := $(MAN_PAGES)
run-lint: lint-man

mention-scdoc:
	@$(if $(MAN_IF_POSSIBLE),:,echo "The man pages are left out: install scdoc to have them")

# scdoc puts paragraph breaks around headings, where mandoc warns of them.
$(MAN_PAGES): $(BUILD)/%: %.scd scripts/man-source $(wildcard docs/*.md)
	@mkdir -p $(@D)
	@scripts/man-source $< >$@.scd
	@scdoc <$@.scd >$@.roff
	@awk '/^\.PP?$$/ { held = 1; next } /^\.RE$$/ { print; next } \
	    held && !/^\.S[HS] / && last !~ /^\.S[HS] / { print ".PP" } \
	    { held = 0; last = $$0; print }' $@.roff >$@

lint-man: $(MAN_PAGES)
	@mandoc -Tlint -Wwarning $^
	@shellcheck configs/completion.bash
