# SPDX-License-Identifier: GPL-2.0-only
# "make" only builds. The targets that boot guests or lint install what they need.

VERSION := 0.2.0
BUILD ?= build
KDIR ?= /lib/modules/$(shell uname -r)/build
CLANG ?= clang
BPFTOOL ?= $(or $(shell PATH="$$PATH:/usr/sbin:/sbin" command -v bpftool),bpftool)
CFLAGS ?= -O2 -g
# CI sets WERROR=1. A user's newer compiler should not break the build.
export WERROR ?=
# For the steps that follow an install, which need a make of their own.
PARALLEL = $(MAKE) $(if $(V),,-s) --no-print-directory $(if $(findstring -j,$(MAKEFLAGS)),,-j$(shell nproc))

LIBRARIES := libbpf json-c libzstd libdw libelf zlib ncursesw
WARNINGS := -Wall -Wextra -Wshadow -Wmissing-prototypes -Wstrict-prototypes \
	-Wno-unused-parameter -Wno-missing-field-initializers $(if $(WERROR),-Werror)
TOOL_FLAGS = -std=gnu11 -D_GNU_SOURCE -DVERSION='"$(VERSION)"' -I. -Iuserspace \
	-isystem $(BUILD)/bpf $(WARNINGS) $(CPPFLAGS)
TOOL_LIBS = $(shell pkg-config --libs $(LIBRARIES)) -liberty -lm -pthread
BPF_CPU = v3
BPF_FLAGS = -target bpf -mcpu=$(BPF_CPU) -O2 -g -D__TARGET_ARCH_x86 -D__x86_64__ -I. -Wall \
	$(if $(WERROR),-Werror) -idirafter /usr/include/x86_64-linux-gnu

SOURCES := $(wildcard userspace/*/*.c userspace/*/*/*.c)
OBJECTS := $(SOURCES:%.c=$(BUILD)/%.o)
# See bpf/compat.bpf.h. The other programs serve MADV_COLLAPSE, which only newer kernels have.
PORTABLE := copier misses stalls vma_flags vma_query
SKELETONS := $(patsubst %.bpf.c,$(BUILD)/%.skel.h,$(wildcard bpf/*.bpf.c)) \
	$(PORTABLE:%=$(BUILD)/bpf/%_portable.skel.h)

ifeq ($(V),1)
quiet :=
else
quiet = @printf '  %-7s %s\n' $1 $(patsubst $(BUILD)/%,%,$@);
endif

.PHONY: all tool module static clean
.DELETE_ON_ERROR:
.SECONDARY:

all: tool module
tool: $(BUILD)/pagewalk
static: $(BUILD)/pagewalk-static

module:
ifeq ($(wildcard $(KDIR)/Makefile),)
	@echo "The module is not built: there are no kernel headers in $(KDIR)."
else
	+@scripts/build-module.sh $(KDIR) . $(BUILD)/host
	@cp $(BUILD)/host/pagewalk.ko $(BUILD)/
endif

$(BUILD)/pagewalk: $(OBJECTS)
	$(call quiet,LINK)$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(TOOL_LIBS)

# glibc warns that getpwnam() and libdw's debuginfod client may load libraries. Here neither does.
$(BUILD)/pagewalk-static: $(OBJECTS)
	$(call quiet,LINK)$(CC) $(CFLAGS) $(LDFLAGS) -static -s -o $@ $^ \
		$(shell pkg-config --static --libs $(LIBRARIES)) -liberty -lm -pthread

$(BUILD)/userspace/%.o: userspace/%.c | $(SKELETONS)
	@mkdir -p $(@D)
	$(call quiet,CC)$(CC) $(TOOL_FLAGS) $(CFLAGS) $(OWN_FLAGS) -MD -MP -c -o $@ $<

# At -O2, GCC vectorises only loops whose length it knows.
$(BUILD)/userspace/pagetable/scan.o: OWN_FLAGS := -O3

$(BUILD)/bpf/%.bpf.o: bpf/%.bpf.c | $(BUILD)/.tools-found
	@mkdir -p $(@D)
	$(call quiet,BPF)$(CLANG) $(BPF_FLAGS) -MMD -MP -c -o $@ $<

# With v3, newer compilers use atomic instructions that Linux 5.10 lacks.
$(BUILD)/bpf/%_portable.bpf.o: BPF_CPU = v2
$(BUILD)/bpf/%_portable.bpf.o: bpf/%.bpf.c | $(BUILD)/.tools-found
	@mkdir -p $(@D)
	$(call quiet,BPF)$(CLANG) $(BPF_FLAGS) -DPORTABLE -MMD -MP -c -o $@ $<

# Linking drops the DWARF, which the skeleton would otherwise embed.
$(BUILD)/bpf/%.skel.h: $(BUILD)/bpf/%.bpf.o
	@$(BPFTOOL) gen object $(@:.skel.h=.linked.o) $<
	$(call quiet,SKEL)$(BPFTOOL) gen skeleton $(OWN_FLAGS) $(@:.skel.h=.linked.o) name $*_bpf >$@

$(patsubst %,$(BUILD)/bpf/%.skel.h,copier realtime vma_flags vma_query): private OWN_FLAGS := --use-loader

# The names of system calls, as initialisers. Whatever waits for the skeletons then has them too.
$(SKELETONS): | $(BUILD)/bpf/system_calls.h
$(BUILD)/bpf/system_calls.h:
	@mkdir -p $(@D)
	$(call quiet,GEN)$(CC) $(CPPFLAGS) -dM -E -include asm/unistd_64.h - </dev/null | \
		sed -n 's/^#define __NR_\([a-z0-9_]*\) \([0-9]*\)$$/[\2] = "\1",/p' | sort >$@

$(BUILD)/.tools-found:
	@pkg-config --exists $(LIBRARIES) && command -v $(CLANG) >/dev/null && \
		command -v $(BPFTOOL) >/dev/null && [ -e "$$($(CC) -print-file-name=libiberty.a)" ] || \
		{ scripts/deps.sh --list build; exit 1; }
	@mkdir -p $(@D) && touch $@

clean:
	rm -rf $(BUILD)

-include $(OBJECTS:.o=.d) $(SKELETONS:.skel.h=.bpf.d)
include userspace/report/rules.mk
include selftests/rules.mk
include packaging/rules.mk
