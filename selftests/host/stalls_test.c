// SPDX-License-Identifier: GPL-2.0-only
/* Provokes the stalls that need no change to the machine. Guests run this too. */
#include <linux/userfaultfd.h>
#include <pthread.h>
#include <setjmp.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>

#include "lib/advice.h"
#include "lib/stalls.h"
#include "lib/testing.h"

#define SIZE (16 * MIB)
#define PAGES ((double)SIZE / PAGE_BYTES)
#define ROUNDS 20
#define PATIENCE 120
/* Work on so much takes some milliseconds. */
#define LARGE (getenv("PAGEWALK_GUEST") ? 64 * MIB : 256 * MIB)

static struct rusage own_usage(void)
{
	struct rusage usage;

	getrusage(RUSAGE_SELF, &usage);
	return usage;
}

static u64 count_of(json_object *json, const char *kind)
{
	return count_at(stalls_of(json, kind), "count");
}

TEST(faults_are_counted_by_kind_as_the_kernel_counts_them)
{
	char *fresh = map_anonymous(SIZE), *copied = map_small(SIZE),
	     *shared = map_memfd("s", SIZE);
	struct rusage before, after;
	json_object *json;
	struct job job;

	NEEDS_ROOT();
	keep_small(fresh, SIZE);
	child_start_idle();
	job = stalls_begin("1ms");
	before = own_usage();
	write_pages(fresh, SIZE);
	write_pages(copied, SIZE / 2);
	/* The kernel's own fault, and writes to shared memory, are no copies. */
	REQUIRE(!madvise(fresh, SIZE, MADV_DONTNEED));
	REQUIRE(read(open("/dev/zero", O_RDONLY), fresh, SIZE) == SIZE);
	REQUIRE(!mprotect(shared, SIZE, PROT_READ) && !mprotect(shared, SIZE, PROT_WRITE));
	write_pages(shared, SIZE);
	after = own_usage();
	json = stalls_end(job);
	EXPECT_WITHIN(count_of(json, "copy-on-write"), PAGES / 2 - 2, PAGES / 2 + 50);
	EXPECT_WITHIN((count_of(json, "fault") + count_of(json, "copy-on-write")) /
			      (double)(after.ru_minflt - before.ru_minflt),
		      0.99, 1.01);
	EXPECT_EQ(0, count_of(json, "huge-fault") + count_of(json, "fork"));
}

TEST(a_storm_of_faults_is_counted_whole_and_its_time_is_marked)
{
	char *start = map_small(MIB);
	double began, cpu_seconds;
	json_object *row;
	struct job job;
	long faults;

	NEEDS_ROOT();
	REQUIRE(!setpriority(PRIO_PROCESS, 0, -10));
	job = stalls_begin("1ms");
	faults = -own_usage().ru_minflt;
	began = clock_now();
	for (cpu_seconds = clock_cpu(); clock_cpu() < cpu_seconds + 1;) {
		madvise(start, MIB, MADV_DONTNEED);
		write_pages(start, MIB);
	}
	faults += own_usage().ru_minflt;
	began = clock_now() - began;
	row = stalls_of(stalls_end(job), "fault");
	EXPECT_WITHIN(count_at(row, "count") / (double)faults, 0.99, 1.01);
	EXPECT_TRUE(is_true(row, "estimated"));
	EXPECT_WITHIN(real_at(row, "seconds"), 0.2, 2 * began);
}

/* Not static, so that the compiler makes no renamed copy of it. */
void touch_one(volatile char *address);

__attribute__((noinline)) void touch_one(volatile char *address)
{
	*address = 1;
}

TEST(a_huge_fault_has_its_time_thread_label_and_function)
{
	char *start = map_anonymous(ROUNDS * HUGE_BYTES);
	struct calls calls = {};
	json_object *json, *row;
	struct job job;

	NEEDS_ROOT();
	REQUIRE(!madvise(start, ROUNDS * HUGE_BYTES, MADV_HUGEPAGE));
	prctl(PR_SET_NAME, "odd\xff\n<b>");
	job = stalls_begin("10us");
	for (int i = 0; i < ROUNDS; i++)
		TIME_CALL(&calls, touch_one(start + i * HUGE_BYTES));
	json = stalls_end(job);
	EXPECT_EQ(smaps_bytes(getpid(), start, "AnonHugePages:") / HUGE_BYTES,
		  count_of(json, "huge-fault"));
	EXPECT_WITHIN(stalls_share_of_calls(json, "huge-fault", &calls), 0.8, 1);
	row = row_with(json, "worst", "kind", "huge-fault");
	EXPECT_STREQ("odd\\xff\n<b>", text_at(row, "thread"));
	EXPECT_STREQ("anonymous", text_at(row, "label"));
	EXPECT_HAS(text_at(row, "stack.0"), "touch_one");
}

static sigjmp_buf way_out;

static void on_segv(int number)
{
	siglongjmp(way_out, 1);
}

/* A child that exited at once could do so in the parent's time. */
static pid_t fork_idle(void)
{
	pid_t child = fork();

	if (child)
		return child;
	for (;;)
		pause();
}

TEST(a_fork_has_its_time_and_its_tables_even_after_a_fault_that_failed)
{
	char *past_end = mmap(NULL, PAGE_BYTES, PROT_WRITE, MAP_SHARED, memfd_create("e", 0), 0);
	char *none = reserve(PAGE_BYTES, PAGE_BYTES);
	struct calls calls = {};
	json_object *json;
	struct job job;
	pid_t child;

	NEEDS_ROOT();
	map_small(LARGE);
	signal(SIGSEGV, on_segv);
	job = stalls_begin("100us");
	for (volatile int i = 0; i < 7; i++) {
		if (!sigsetjmp(way_out, 1))
			touch_one(none);
		REQUIRE(read(open("/dev/zero", O_RDONLY), none, 1) < 0);
		TIME_CALL(&calls, child = fork_idle());
		kill(child, SIGKILL);
		waitpid(child, NULL, 0);
	}
	/* It shares the tables, so it is no such fork. */
	run("true");
	/* Nor does a fault stay open that its VMA allows, and that fails in a system call. */
	REQUIRE(read(open("/dev/zero", O_RDONLY), past_end, 1) < 0);
	usleep(50000);
	json = stalls_end(job);
	for_each_row(row, json, "worst")
		EXPECT_FALSE(is_true(row, "lower_bound"));
	EXPECT_EQ(7, count_of(json, "fork"));
	EXPECT_WITHIN(stalls_share_of_calls(json, "fork", &calls), 0.8, 1);
	EXPECT_WITHIN(count_at(row_with(json, "causes", "kind", "fork"), "table_bytes"),
		      LARGE / 512.0, vmpte_bytes(getpid()));
}

static volatile enum {
	IDLE,
	WANTED,
	HOLDING
} stage;

static void *hold_lock(void *unmaps)
{
	char *start = map_small(LARGE);

	prctl(PR_SET_NAME, "holder");
	pin_to_cpu(!unmaps);
	for (int round = 0;; round++) {
		WAIT_UNTIL(stage == WANTED);
		if (unmaps && round)
			start = map_small(LARGE);
		stage = HOLDING;
		if (unmaps)
			munmap(start, LARGE);
		else
			mprotect(start, LARGE, round % 2 ? PROT_READ : PROT_NONE);
		stage = IDLE;
	}
	return NULL;
}

/*
 * Maps a page again and again while the thread holds the lock, until that has often been slow.
 * It preempts a thread that unmaps, so it must sleep for the lock. Otherwise it may spin.
 */
static json_object *contend_with_thread(bool unmaps, struct calls *calls)
{
	char *page = reserve(PAGE_BYTES, PAGE_BYTES);
	struct job job = stalls_begin("200us");
	double deadline = clock_now() + PATIENCE;
	pthread_t thread;

	REQUIRE(!pthread_create(&thread, NULL, hold_lock, (void *)unmaps));
	pin_to_cpu(0);
	REQUIRE(!setpriority(PRIO_PROCESS, gettid(), -20));
	while (calls->count < ROUNDS / 2) {
		for (stage = WANTED; stage != IDLE;) {
			REQUIRE(clock_now() < deadline);
			if (unmaps)
				usleep(1000);
			if (stage != HOLDING)
				continue;
			TIME_CALL(calls,
				  (void)mmap(page, PAGE_BYTES, PROT_NONE,
					     MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0));
			calls->count -= calls->at[calls->count - 1].seconds < 200e-6;
		}
	}
	return stalls_end(job);
}

/* munmap() holds it for reading while it frees. */
TEST(a_thread_that_holds_the_lock_is_named_with_its_call)
{
	json_object *json, *holder;
	struct calls calls = {};

	NEEDS_ROOT();
	json = contend_with_thread(true, &calls);
	holder = stalls_main_holder(json);
	EXPECT_STREQ("holder", text_at(holder, "thread"));
	EXPECT_STREQ("munmap", text_at(holder, "cause"));
	EXPECT_FALSE(is_true(holder, "is_guess"));
	EXPECT_WITHIN(stalls_share_of_calls(json, "mmap-lock", &calls), 0.8, 1);
}

TEST(a_wait_that_spins_on_a_writer_is_timed_too)
{
	json_object *json, *holder;
	struct calls calls = {};

	NEEDS_ROOT();
	json = contend_with_thread(false, &calls);
	holder = stalls_main_holder(json);
	EXPECT_STREQ("holder", text_at(holder, "thread"));
	EXPECT_STREQ("mprotect", text_at(holder, "cause"));
	/* Emulated CPUs take turns, so there the spin is no longer than the rest of the call. */
	if (!getenv("PAGEWALK_GUEST"))
		EXPECT_WITHIN(stalls_share_of_calls(json, "mmap-lock", &calls), 0.8, 1);
}

/* Its own faults make it the last reader, so the lock's owner would mislead. */
TEST(a_reader_of_smaps_is_named)
{
	char *large = map_small(LARGE), text[1 << 16];
	double deadline = clock_now() + PATIENCE;
	struct calls calls = {};
	json_object *json, *holder;
	struct job job;
	pid_t reader;

	NEEDS_ROOT();
	reader = child_start();
	if (!reader) {
		int fd = open(string_format("/proc/%d/smaps", getppid()), O_RDONLY);

		prctl(PR_SET_NAME, "monitor");
		pin_to_cpu(1);
		for (child_ready();; lseek(fd, 0, SEEK_SET))
			while (read(fd, text, sizeof(text)) > 0)
				;
	}
	job = stalls_begin("200us");
	pin_to_cpu(0);
	for (int turn = 0; calls.count < ROUNDS; turn++) {
		long sleeps = own_usage().ru_nvcsw;

		REQUIRE(clock_now() < deadline);
		madvise(large, PAGE_BYTES, MADV_DONTNEED);
		touch_one(large);
		TIME_CALL(&calls, madvise(large, LARGE, turn % 2 ? MADV_DONTDUMP : MADV_DODUMP));
		calls.count -= own_usage().ru_nvcsw == sleeps;
	}
	json = stalls_end(job);
	holder = stalls_main_holder(json);
	EXPECT_STREQ("monitor", text_at(holder, "thread"));
	EXPECT_STREQ("reading smaps", text_at(holder, "cause"));
	EXPECT_EQ(reader, count_at(holder, "pid"));
	EXPECT_WITHIN(stalls_share_of_calls(json, "mmap-lock", &calls), 0.8, 1);
}

static volatile u64 spins;

static void *spin(void *unused)
{
	for (pin_to_cpu(1);; spins++)
		;
	return NULL;
}

/* Those that CPU 1 has received. */
static u64 tlb_interrupts(void)
{
	char *counts = strstr(read_file("/proc/interrupts"), "TLB:") + strlen("TLB:");

	strtoull(counts, &counts, 10);
	return strtoull(counts, NULL, 10);
}

TEST(shootdowns_agree_with_the_interrupts)
{
	double deadline = clock_now() + PATIENCE;
	char *page = map_small(PAGE_BYTES);
	u64 interrupts, calls = 0;
	json_object *json;
	pthread_t thread;
	struct job job;

	NEEDS_ROOT();
	pin_to_cpu(0);
	REQUIRE(!pthread_create(&thread, NULL, spin, NULL));
	WAIT_UNTIL(spins);
	job = stalls_begin("1ms");
	interrupts = tlb_interrupts();
	for (int met = 0; met < 2 * ROUNDS; calls++) {
		u64 before = spins;

		REQUIRE(clock_now() < deadline);
		touch_one(page);
		madvise(page, PAGE_BYTES, MADV_DONTNEED);
		met += spins != before;
	}
	interrupts = tlb_interrupts() - interrupts;
	json = stalls_end(job);
	EXPECT_STREQ("madvise", text_at(row_with(json, "causes", "kind", "shootdown"), "during"));
	/* On a shared machine, other programs send some too. */
	EXPECT_WITHIN(count_of(json, "shootdown"),
		      getenv("PAGEWALK_GUEST") ? 0.8 * interrupts : ROUNDS, calls + 10);
}

static void on_signal(int number)
{
}

static void *touch_for_ever(void *address)
{
	touch_one(address);
	return NULL;
}

TEST(a_fault_that_has_not_ended_or_is_interrupted_counts_as_far_as_it_came)
{
	char *page = map_anonymous(PAGE_BYTES);
	json_object *json, *row;
	struct uffdio_register range = { { (u64)page, PAGE_BYTES }, UFFDIO_REGISTER_MODE_MISSING };
	struct uffdio_api api = { UFFD_API };
	struct uffd_msg message;
	pthread_t thread;
	struct job job;
	int fd;

	NEEDS_ROOT();
	fd = syscall(SYS_userfaultfd, O_CLOEXEC);
	REQUIRE(!ioctl(fd, UFFDIO_API, &api) && !ioctl(fd, UFFDIO_REGISTER, &range));
	job = stalls_begin("1ms");
	REQUIRE(!pthread_create(&thread, NULL, touch_for_ever, page));
	WAIT_UNTIL(read(fd, &message, sizeof(message)) > 0);
	usleep(200000);
	json = stalls_end(job);
	row = value_at(json, "worst.0");
	EXPECT_TRUE(is_true(row, "lower_bound"));
	EXPECT_WITHIN(real_at(row, "seconds"), 0.2, real_at(json, "seconds"));
	EXPECT_STREQ("major-fault", text_at(json, "cause"));

	/* A signal takes it out of the fault, and it then faults again. */
	job = stalls_begin("1ms");
	signal(SIGUSR1, on_signal);
	for (int i = 0; i < 2; i++) {
		pthread_kill(thread, SIGUSR1);
		REQUIRE(read(fd, &message, sizeof(message)) > 0);
		usleep(50000);
	}
	row = row_with(stalls_end(job), "worst", "function", "touch_one");
	EXPECT_GE(real_at(row, "seconds"), 0.05);
	EXPECT_FALSE(is_true(row, "lower_bound"));
}

TEST(a_program_that_waits_for_other_things_is_cleared)
{
	int pipes[2];
	pid_t waiter;

	NEEDS_ROOT();
	REQUIRE(!pipe(pipes));
	waiter = child_start();
	if (!waiter) {
		for (child_ready();; usleep(20000))
			REQUIRE(write(pipes[1], "", 1) == 1 && read(pipes[0], &waiter, 1) == 1);
	}
	WAIT_UNTIL(number_after(read_file("/proc/%d/status", waiter),
				"\nvoluntary_ctxt_switches:") > 2);
	EXPECT_HAS(output_of("pagewalk stalls %d -d 0.5", waiter), "paging is not the cause");
}

TEST_HARNESS_MAIN
