// SPDX-License-Identifier: GPL-2.0-only
/* The self-test of Accessed bits, on ways that act as hypervisors with shadow page tables do. */
#include "lib/emulator.h"
#include "lib/testing.h"
#include "measure/accessed/self_test.h"

static const struct clearing_ops *real;

static int never_back(struct source *source, struct pw_probe *probes, size_t count)
{
	for (size_t i = 0; i < count; i++)
		probes[i].result = PW_PROBE_IDLE;
	return 0;
}

/* A hypervisor that drops its own entry makes the next access a walk, as a flush does. */
static int clear_and_flush(struct clearing *clearing, struct source *source,
			   struct pw_probe *probes, size_t count)
{
	int err = real->clear(clearing, source, probes, count);

	flush_own_tlb();
	return err;
}

/* As when a busy sibling thread evicts the entries during most clears. */
static int clear_and_often_flush(struct clearing *clearing, struct source *source,
				 struct pw_probe *probes, size_t count)
{
	static int calls;

	return (++calls % 80 ? clear_and_flush : real->clear)(clearing, source, probes, count);
}

/* As when a TLB keeps its old entries for several passes. The first call follows a flush. */
static int late_back(struct source *source, struct pw_probe *probes, size_t count)
{
	static int calls;

	calls++;
	return (calls > 1 && calls < 8 ? never_back : real->test)(source, probes, count);
}

static void fault_slowly(int number, siginfo_t *info, void *context)
{
	for (double end = clock_now() + 4 * COSTLY_RETURN; clock_now() < end;)
		;
	mprotect(info->si_addr, PAGE_BYTES, PROT_READ);
}

static int clear_and_trap(struct clearing *clearing, struct source *source, struct pw_probe *probes,
			  size_t count)
{
	int err = real->clear(clearing, source, probes, count);

	sigaction(SIGSEGV,
		  &(struct sigaction){ .sa_sigaction = fault_slowly, .sa_flags = SA_SIGINFO },
		  NULL);
	for (size_t i = 0; i < count; i++)
		REQUIRE(!mprotect((void *)probes[i].va, PAGE_BYTES, PROT_NONE));
	return err;
}

static struct clearing *open_changeable(struct clearing_ops *ops)
{
	struct clearing *clearing = clearing_open(SOURCE_BPF);

	REQUIRE(clearing);
	real = clearing->ops;
	*ops = *real;
	clearing->ops = ops;
	return clearing;
}

TEST(bits_that_do_not_come_back_are_of_no_use)
{
	struct clearing *clearing;
	struct clearing_ops ops;

	NEEDS_EMULATOR();
	clearing = open_changeable(&ops);
	EXPECT_EQ(0, accessed_self_test(clearing, SOURCE_BPF, USE_SAMPLING));
	TH_LOG("a return costs %.2f us here", clearing->return_seconds * 1e6);
	ops.test = never_back;
	for (enum accessed_use use = 0; use < USES; use++) {
		EXPECT_EQ(FAILED, accessed_self_test(clearing, SOURCE_BPF, use));
		EXPECT_HAS(failure_text(), "too few cleared Accessed bits");
	}
}

TEST(bits_that_come_back_at_a_hit_give_only_a_working_set)
{
	struct clearing *clearing;
	struct clearing_ops ops;

	NEEDS_EMULATOR();
	clearing = open_changeable(&ops);
	ops.clear = clear_and_flush;
	EXPECT_EQ(FAILED, accessed_self_test(clearing, SOURCE_BPF, USE_SAMPLING));
	EXPECT_HAS(failure_text(), "at every access");
	EXPECT_EQ(0, accessed_self_test(clearing, SOURCE_BPF, USE_WORKING_SET));
}

TEST(a_busy_machine_passes)
{
	struct clearing *clearing;
	struct clearing_ops ops;

	NEEDS_EMULATOR();
	clearing = open_changeable(&ops);
	ops.clear = clear_and_often_flush;
	ops.test = late_back;
	EXPECT_EQ(0, accessed_self_test(clearing, SOURCE_BPF, USE_SAMPLING));
}

TEST(costly_bits_give_only_a_working_set)
{
	struct clearing *clearing;
	struct clearing_ops ops;

	NEEDS_EMULATOR();
	clearing = open_changeable(&ops);
	ops.clear = clear_and_trap;
	EXPECT_EQ(FAILED, accessed_self_test(clearing, SOURCE_BPF, USE_SAMPLING));
	EXPECT_HAS(failure_text(), "microseconds");
	EXPECT_EQ(0, accessed_self_test(clearing, SOURCE_BPF, USE_WORKING_SET));
	EXPECT_LT(COSTLY_RETURN, clearing->return_seconds);
}

TEST_HARNESS_MAIN
