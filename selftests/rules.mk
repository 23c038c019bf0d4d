# SPDX-License-Identifier: GPL-2.0-only
# Tests, the demo and the modules for guests. The top Makefile includes this.

export BUILD
GUEST_KERNELS := 6.1 6.12
MODULE_FLAGS := W=1 $(if $(WERROR),KCFLAGS=-Werror)

# The kselftest harness comes from the kernel tree KSRC, or else from Debian's.
KSRC ?= $(shell scripts/kernel.sh tools)
TEST_FLAGS = $(TOOL_FLAGS) -Iselftests -isystem $(BUILD)/kselftest -pthread
TEST_PROGRAMS := $(patsubst %.c,$(BUILD)/%,$(wildcard selftests/*_test.c selftests/*/*_test.c \
	 selftests/programs/*.c))
TEST_LIBRARY := $(patsubst %.c,$(BUILD)/%.o,$(wildcard selftests/lib/*.c))

.PHONY: selftests test lint format demo FORCE

selftests: $(BUILD)/pagewalk $(TEST_PROGRAMS)
	@ln -sfT $(CURDIR)/selftests/data $(BUILD)/selftests/data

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
FUZZ_OBJECTS := $(patsubst %.c,$(BUILD)/fuzz/%.o,$(filter-out %/html.c,$(wildcard \
	$(patsubst %,userspace/%/*.c,util source analysis model output))))

$(BUILD)/fuzz/%.o: %.c | $(SKELETONS)
	@mkdir -p $(@D)
	$(call quiet,CC)$(CLANG) $(TOOL_FLAGS) $(FUZZ_FLAGS) -MD -MP -c -o $@ $<

$(BUILD)/fuzz/libfuzzed.a: $(FUZZ_OBJECTS)
	$(call quiet,AR)rm -f $@ && $(AR) qcsT $@ $^

$(FUZZER): $(BUILD)/fuzz/selftests/fuzz/recording_fuzzer.o $(BUILD)/fuzz/libfuzzed.a
	$(call quiet,LINK)$(CLANG) $(FUZZ_FLAGS) -o $@ $^ $(TOOL_LIBS)

$(BUILD)/kernel-%/pagewalk.ko: FORCE
	+@kernel=$$(scripts/kernel.sh $*) && scripts/build-module.sh $$kernel/build . $(@D) $(MODULE_FLAGS)

$(BUILD)/kernel-%/pmu/test_pmu.ko: FORCE
	+@kernel=$$(scripts/kernel.sh $*) && scripts/build-module.sh $$kernel/build selftests/pmu $(@D) $(MODULE_FLAGS)

guest_modules = $(foreach kernel,$1,$(BUILD)/kernel-$(kernel)/pagewalk.ko $(BUILD)/kernel-$(kernel)/pmu/test_pmu.ko)

.PHONY: test-build
test-build: selftests $(FUZZER) $(call guest_modules,$(GUEST_KERNELS))

test:
	@scripts/deps.sh build guest test interfaces
	+@$(PARALLEL) test-build
	@selftests/run.sh

.PHONY: test-debug
test-debug:
	@scripts/deps.sh build guest test debug
	+@$(PARALLEL) selftests $(call guest_modules,debug)
	@STRESS_WALKS=10000 TIMEOUT=5400 selftests/run.sh debug debug-parallel

# BENCH=speed runs selftests/bench/speed.sh alone.
.PHONY: bench
bench:
	@scripts/deps.sh build guest test
	+@$(PARALLEL) selftests $(BUILD)/kernel-6.12/pagewalk.ko
	@for script in selftests/bench/$(or $(BENCH),*).sh; do printf '\n== %s\n' $$script; \
		PATH=$(abspath $(BUILD)):$(abspath $(BUILD))/selftests/programs:$$PATH $$script || exit; done

# FILES="a.c b.sh" checks those alone.
lint:
	@scripts/deps.sh build lint lint-web
	+@$(PARALLEL) $(SKELETONS) $(BUILD)/kselftest
	@TEST_FLAGS='$(subst ','"'"',$(TEST_FLAGS))' BPF_FLAGS='$(BPF_FLAGS)' scripts/lint.sh $(FILES)

format:
	@find bpf module selftests userspace -name '*.[ch]' | xargs clang-format -i

demo:
	@scripts/deps.sh build guest demo
	+@$(PARALLEL) tool $(BUILD)/kernel-6.12/pagewalk.ko
	@selftests/guest/run.sh --levels 5 --timeout 180 scripts/demo.sh

-include $(TEST_PROGRAMS:=.d) $(TEST_LIBRARY:.o=.d) $(FUZZ_OBJECTS:.o=.d)
