# Installing, the source tarball and the Debian package.
PREFIX ?= /usr/local
LIBDIR ?= lib

.PHONY: install uninstall dist deb

install uninstall:
	@$(call environment,BUILD VERSION DESTDIR PREFIX LIBDIR) tools/package/install $@
install: all

dist:
	@mkdir -p $(BUILD)
	@tar -czf $(BUILD)/libstate-$(VERSION).tar.gz --transform='s,^,libstate-$(VERSION)/,' \
		--sort=name --owner=0 --group=0 --numeric-owner --exclude-backups --exclude=node_modules \
		Makefile README.md include src test tools docs .ci .clang-format .clang-tidy .gitignore
	@echo "Wrote $(BUILD)/libstate-$(VERSION).tar.gz"

deb: all
	@$(call environment,BUILD VERSION) tools/package/make-deb
