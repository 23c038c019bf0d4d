# SPDX-License-Identifier: GPL-2.0-only
# Tests, the demo and the modules for guests. The top Makefile includes this.

export BUILD
GUEST_KERNELS := 5.10 6.1 6.12
MODULE_FLAGS := W=1 $(if $(WERROR),KCFLAGS=-Werror)

# The kselftest harness comes from the kernel tree KSRC, or else from Debian's.
KSRC ?= $(shell scripts/kernel.sh tools)
TEST_FLAGS = $(TOOL_FLAGS) -Iselftests -isystem $(BUILD)/kselftest -pthread
TEST_PROGRAMS := $(patsubst %.c,$(BUILD)/%,$(wildcard selftests/*/*_test.c selftests/programs/*.c))
TEST_SCRIPTS := $(addprefix $(BUILD)/,$(wildcard selftests/programs/*.sh))
TEST_LIBRARY := $(patsubst %.c,$(BUILD)/%.o,$(wildcard selftests/lib/*.c))

.PHONY: selftests test lint format demo FORCE

selftests: $(BUILD)/pagewalk $(TEST_PROGRAMS) $(TEST_SCRIPTS)
	@ln -sfT $(CURDIR)/selftests/data $(BUILD)/selftests/data

$(TEST_SCRIPTS): $(BUILD)/%: %
	@install -D $< $@

$(BUILD)/selftests/thpmaps:
	@mkdir -p $(@D)
	@dir=$$(scripts/kernel.sh thpmaps) && cp $$dir/tools/mm/thpmaps $@

$(BUILD)/kselftest:
	@mkdir -p $(@D)
	@dir=$(abspath $(KSRC))/tools/testing/selftests; [ -e $$dir/kselftest_harness.h ] || \
		{ echo "There is no kselftest_harness.h in $$dir: set KSRC to a kernel tree, 6.12 or later." >&2; exit 1; }; \
		ln -sfT $$dir $@

$(BUILD)/selftests/%.o: selftests/%.c | $(BUILD)/kselftest $(SKELETONS)
	@mkdir -p $(@D)
	$(call quiet,CC)$(CC) $(TEST_FLAGS) $(CFLAGS) -MD -MP -c -o $@ $<

# Tests take what they use from the tool's own objects.
$(BUILD)/selftests/libtests.a: $(TEST_LIBRARY) $(filter-out %/main.o,$(OBJECTS))
	$(call quiet,AR)rm -f $@ && $(AR) qcsT $@ $^

$(TEST_PROGRAMS): %: %.o $(BUILD)/selftests/libtests.a
	$(call quiet,LINK)$(CC) $(CFLAGS) $(LDFLAGS) -pthread -o $@ $^ -Wl,--as-needed $(TOOL_LIBS)

$(BUILD)/selftests/programs/big_text_2m: private override LDFLAGS += -Wl,-z,max-page-size=0x200000

# The recording reader, and all that its results flow into, under the sanitizers.
FUZZER := $(BUILD)/fuzz/recording_fuzzer
FUZZ_FLAGS := -O1 -g -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all
FUZZ_OBJECTS := $(patsubst %.c,$(BUILD)/fuzz/%.o,$(filter-out %/html.c %/main.c %_command.c,$(SOURCES)))

$(BUILD)/fuzz/%.o: %.c | $(SKELETONS)
	@mkdir -p $(@D)
	$(call quiet,CC)$(CLANG) $(TOOL_FLAGS) $(FUZZ_FLAGS) -MD -MP -c -o $@ $<

$(BUILD)/fuzz/libfuzzed.a: $(FUZZ_OBJECTS)
	$(call quiet,AR)rm -f $@ && $(AR) qcsT $@ $^

$(FUZZER): $(BUILD)/fuzz/selftests/fuzz/recording_fuzzer.o $(BUILD)/fuzz/libfuzzed.a
	$(call quiet,LINK)$(CLANG) $(FUZZ_FLAGS) -o $@ $^ $(TOOL_LIBS)

EMULATOR := $(BUILD)/emulator/qemu

$(EMULATOR): $(wildcard selftests/emulator/*)
	@selftests/emulator/build.sh $@

.PHONY: emulator
emulator:
	@scripts/deps.sh build guest emulator
	+@$(PARALLEL) $(EMULATOR)

$(BUILD)/kernel-%/pagewalk.ko: FORCE
	+@kernel=$$(scripts/kernel.sh $*) && scripts/build-module.sh $$kernel/build . $(@D) $(MODULE_FLAGS)

guest_modules = $(patsubst %,$(BUILD)/kernel-%/pagewalk.ko,$1)

.PHONY: test-build
test-build: selftests static $(BUILD)/selftests/thpmaps $(FUZZER) $(EMULATOR) $(call guest_modules,$(GUEST_KERNELS))

.PHONY: test-matrix
test test-matrix:
	@scripts/deps.sh build guest emulator test interfaces runtimes
	+@$(PARALLEL) test-build
	@selftests/runner/run.sh $(if $(filter test-matrix,$@),matrix)

# How many walks the stress test makes.
WALKS ?= 10000
.PHONY: test-debug
test-debug:
	@scripts/deps.sh build guest emulator test debug
	+@$(PARALLEL) selftests $(EMULATOR) $(call guest_modules,debug)
	@STRESS_WALKS=$(WALKS) TIMEOUT=$$((5400 + $(WALKS) / 4)) \
		selftests/runner/run.sh debug debug-pmu debug-stalls debug-parallel

# The tool as the newest gcc or clang builds it, with the newest libraries.
$(BUILD)/newest-%/pagewalk: FORCE
	+@toolchain=$$(scripts/toolchain.sh) && objects=$(@D)/$${toolchain##*/} && \
		PATH=$$toolchain/bin:$$PATH $(MAKE) BUILD=$$objects CC=$* CLANG=clang BPFTOOL=bpftool \
		WERROR=1 tool && cp $$objects/pagewalk $@

.PHONY: test-kernels
test-kernels:
	@scripts/deps.sh build guest emulator test kernels
	@scripts/other-lists.sh newest --update >/dev/null
	+@$(PARALLEL) WERROR=1 $(call guest_modules,newest rt) $(BUILD)/newest-gcc/pagewalk \
		$(BUILD)/newest-clang/pagewalk selftests $(BUILD)/selftests/thpmaps $(EMULATOR)
	@selftests/runner/run.sh newest newest-rounds newest-stalls rt rt-parallel

.PHONY: test-oldest
test-oldest:
	@scripts/deps.sh build guest emulator test debug
	+@$(PARALLEL) selftests $(EMULATOR) $(call guest_modules,5.10 5.10-la57)
	@selftests/runner/run.sh 5.10-4 5.10-5 5.10-skylake 5.10-zen 5.10-5-ice-lake 5.10-stalls \
		5.10-4-parallel

.PHONY: test-page-idle
test-page-idle:
	@scripts/deps.sh build guest emulator test debug
	+@$(PARALLEL) selftests $(EMULATOR)
	@selftests/runner/run.sh page-idle page-idle-pmu

# BENCH=speed runs selftests/bench/speed.sh alone.
.PHONY: bench
bench:
	@scripts/deps.sh build guest emulator test demo bench runtimes
	+@$(PARALLEL) selftests $(EMULATOR) $(BUILD)/kernel-6.12/pagewalk.ko
	@for script in selftests/bench/$(or $(BENCH),*).sh; do printf '\n== %s\n' $$script; \
		PATH=$(abspath $(BUILD)):$(abspath $(BUILD))/selftests/programs:$$PATH $$script || exit; done

# FILES="a.c b.sh" checks those alone.
lint:
	@scripts/deps.sh build emulator lint lint-web
	+@$(PARALLEL) $(SKELETONS) $(EMULATOR) $(BUILD)/kselftest
	@TEST_FLAGS='$(subst ','"'"',$(TEST_FLAGS))' BPF_FLAGS='$(BPF_FLAGS)' scripts/lint.sh $(FILES)

format:
	@find bpf module selftests userspace -name '*.[ch]' | xargs clang-format -i

demo:
	@scripts/deps.sh build
	+@$(PARALLEL) tool
	@scripts/demo-here.sh
	@printf '\nNext, the module and the counters in an emulated guest. The first time, building the\n'
	@printf 'emulator takes 5 minutes, and installing its packages needs root. Ctrl-C stops here.\n\n'
	@scripts/deps.sh build guest emulator demo
	+@$(PARALLEL) tool $(EMULATOR) $(BUILD)/kernel-6.12/pagewalk.ko
	@selftests/runner/guest.sh --levels 5 --pmu sapphire-rapids --timeout 600 scripts/demo.sh

-include $(TEST_PROGRAMS:=.d) $(TEST_LIBRARY:.o=.d) $(FUZZ_OBJECTS:.o=.d) \
	$(BUILD)/fuzz/selftests/fuzz/recording_fuzzer.d
