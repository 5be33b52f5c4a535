# Installing, and the Debian packages.

PREFIX ?= /usr/local
BINDIR ?= $(PREFIX)/bin
LIBDIR ?= $(PREFIX)/lib
INCLUDEDIR ?= $(PREFIX)/include
DATADIR ?= $(PREFIX)/share
DOCDIR ?= $(DATADIR)/doc/tapgate
# systemd and udev look below /usr/local too, but polkit does not.
POLKITDIR ?= $(if $(filter /usr/local,$(PREFIX)),/etc,$(DATADIR))/polkit-1/rules.d

# Rows of SOURCE:DESTINATION, for both install and uninstall.
into = $(foreach file,$2,$(file):$1/$(notdir $(file)))
PROGRAM_FILES = $(call into,$(BINDIR),$(PROGRAM) $(FLEET_IF_POSSIBLE))
DATA_FILES = \
    $(call into,$(LIBDIR),$(LIBRARY)) \
    $(call into,$(INCLUDEDIR)/tapgate,$(wildcard include/tapgate/*.h)) \
    $(call into,$(DATADIR)/tapgate,$(wildcard configs/*.ini configs/*.conf)) \
    $(call into,$(DOCDIR),README.md) \
    $(call into,$(DOCDIR)/docs,$(wildcard docs/*.md docs/*.png)) \
    $(call into,$(DOCDIR)/examples,$(wildcard examples/*.c)) \
    $(call into,$(POLKITDIR),configs/50-tapgate.rules) \
    configs/60-tapgate-udev.rules:$(PREFIX)/lib/udev/rules.d/60-tapgate.rules \
    configs/tapgate.sysusers:$(PREFIX)/lib/sysusers.d/tapgate.conf
# These name the folders above.
TEMPLATE_FILES = \
    libtapgate/tapgate.pc.in:$(LIBDIR)/pkgconfig/tapgate.pc \
    configs/tapgate.service:$(PREFIX)/lib/systemd/system/tapgate.service \
    $(if $(FLEET_IF_POSSIBLE),$(call into,$(PREFIX)/lib/systemd/system,$(wildcard configs/tapgate-*)))
FILL = sed -e 's|/usr/bin/tapgate|$(BINDIR)/tapgate|' \
    $(foreach name,PREFIX LIBDIR INCLUDEDIR VERSION,-e 's|@$(name)@|$($(name))|')
LIBRARY_LINKS = $(LIBDIR)/$(SONAME) $(LIBDIR)/libtapgate.so
OWN_FOLDERS = $(INCLUDEDIR)/tapgate $(DATADIR)/tapgate $(DOCDIR)/docs $(DOCDIR)/examples $(DOCDIR)

# A row is cut at spaces and colons, and its pieces would be installed to, or removed.
check_folders = $(foreach name,PREFIX BINDIR LIBDIR INCLUDEDIR DATADIR DOCDIR POLKITDIR, \
    $(if $(word 2,$($(name)))$(filter-out /%,$($(name)))$(findstring :,$($(name))), \
        $(error $(name) must be an absolute path with no space or colon, not "$($(name))")))
# Runs a command for each row, with $$from and $$to set.
each_row = for row in $1; do from=$${row%%:*} to="$(DESTDIR)$${row$(HASH)*:}"; $2 || exit; done
HASH := \#
refresh_loader = if [ -z "$(DESTDIR)" ] && [ "$$(id -u)" = 0 ]; then /sbin/ldconfig; fi

.PHONY: install uninstall deb test-install

install: all
	@: $(check_folders)
	@$(call each_row,$(PROGRAM_FILES),install -D -m 755 $$from "$$to")
	@$(call each_row,$(DATA_FILES),install -D -m 644 $$from "$$to")
	@$(call each_row,$(TEMPLATE_FILES),$(FILL) $$from | install -D -m 644 /dev/stdin "$$to")
	@for link in $(LIBRARY_LINKS); do ln -sf $(notdir $(LIBRARY)) "$(DESTDIR)$$link" || exit; done
	@$(refresh_loader)
	@echo "Installed tapgate $(VERSION) in $(DESTDIR)$(PREFIX)"

# Configurations, journals and the service's user stay.
uninstall: FLEET_IF_POSSIBLE := $(FLEET)
uninstall:
	@: $(check_folders)
	@$(call each_row,$(PROGRAM_FILES) $(DATA_FILES) $(TEMPLATE_FILES),rm -f "$$to")
	@for link in $(LIBRARY_LINKS); do rm -f "$(DESTDIR)$$link" || exit; done
	@for folder in $(OWN_FOLDERS); do rmdir "$(DESTDIR)$$folder" 2>/dev/null || :; done
	@$(refresh_loader)

# dpkg-buildpackage writes into the tree and beside it, so it gets a copy.
DEB := $(BUILD)/deb
DEB_SOURCES := $(FOLDERS) fleet include examples configs docs man debian mk scripts Makefile README.md

deb:
	@scripts/packages install build fleet man deb
	@rm -rf $(DEB) && mkdir -p $(DEB)/tapgate && cp -R $(wildcard $(DEB_SOURCES)) $(DEB)/tapgate
	@cd $(DEB)/tapgate && env -u MAKEFLAGS -u MAKELEVEL -u BUILD \
	    dpkg-buildpackage --build=binary --no-sign --no-pre-clean >../build.log 2>&1 || \
	    { cat ../build.log; exit 1; }
	@ls $(DEB)/*.deb

test-install:
	@scripts/packages install validator test-install
	+@$(MAKE) --no-print-directory deb
	@tests/install/deb.sh $(DEB)
	@tests/install/clone.sh
