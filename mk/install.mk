# make install [PREFIX=/usr/local] [DESTDIR=], make uninstall, make dist. The paths may have spaces.

PREFIX ?= /usr/local
VERSION := $(shell sed -n 's/.*BECSTEER_VERSION "\(.*\)"/\1/p' lib/base/core/version.h)
ROOT = $(call quote,$(DESTDIR)$(PREFIX))
PIPELINE_FILES := $(wildcard $(addprefix pipelines/,Makefile *.mk *.sh */Makefile */*.ini */shots.csv))
DOC_FILES := README.md $(wildcard docs/*.md docs/*/*)

.PHONY: install uninstall dist

install: all
	install -d $(ROOT)/bin $(ROOT)/share/man/man1
	install -m 755 $(BINARIES) $(ROOT)/bin
	set -e; for tool in $(TOOLS); do \
	    $(BUILD)/bin/bec-$$tool --man >$(BUILD)/bec-$$tool.1; install -m 644 $(BUILD)/bec-$$tool.1 $(ROOT)/share/man/man1; \
	done
	set -e; for file in $(PIPELINE_FILES); do install -D -m 644 $$file $(ROOT)/share/becsteer/$$file; done
	set -e; for file in $(DOC_FILES); do install -D -m 644 $$file $(ROOT)/share/doc/becsteer/$$file; done

# Only what install put there goes; results that were made in its folders stay.
uninstall:
	rm -f $(foreach tool,$(TOOLS),$(ROOT)/bin/bec-$(tool) $(ROOT)/share/man/man1/bec-$(tool).1)
	rm -f $(foreach file,$(PIPELINE_FILES),$(ROOT)/share/becsteer/$(file))
	rm -f $(foreach file,$(DOC_FILES),$(ROOT)/share/doc/becsteer/$(file))
	for folder in $(ROOT)/share/becsteer $(ROOT)/share/doc/becsteer; do \
	    [ ! -d "$$folder" ] || find "$$folder" -type d -empty -delete; \
	done

DIST := becsteer-$(VERSION).tar.gz
dist:
	tar --create --gzip --file='$(DIST).part' --transform='s,^,becsteer-$(VERSION)/,' --sort=name --owner=0 --group=0 --numeric-owner \
	    --exclude=out --exclude='out-*' --exclude=__pycache__ \
	    $(wildcard Makefile README.md ruff.toml .ci .clang-* .gitignore bench docs lib mk pipelines tests tools)
	mv '$(DIST).part' '$(DIST)'
