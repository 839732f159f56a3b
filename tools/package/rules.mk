# Installing, the source tarball and the Debian packages.
PREFIX ?= /usr/local
LIBDIR ?= lib

PART_NEEDS = $(foreach part,$(ALL_PARTS),$(part)=$(call library_for,$(part)))
PACKAGED = BUILD VERSION PARTS ALL_PARTS PART_NEEDS

.PHONY: install uninstall dist deb

install uninstall:
	@$(call environment,$(PACKAGED) DESTDIR PREFIX LIBDIR) tools/package/install $@
install: all

dist:
	@mkdir -p $(BUILD)
	@tar -czf $(BUILD)/libstate-$(VERSION).tar.gz --transform='s,^,libstate-$(VERSION)/,' \
		--sort=name --owner=0 --group=0 --numeric-owner --exclude-backups --exclude=node_modules \
		Makefile README.md include src test tools docs .ci .clang-format .clang-tidy .gitignore
	@echo "Wrote $(BUILD)/libstate-$(VERSION).tar.gz"

deb: all
	@$(call environment,$(PACKAGED)) tools/package/make-deb
