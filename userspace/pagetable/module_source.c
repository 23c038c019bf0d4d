// SPDX-License-Identifier: GPL-2.0-only
/* Tables from pagewalk.ko, through its stream file. */
#include "pagetable/source.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include "util/files.h"

#define PROBES_AT_ONCE 1024

/* For replies that are copied out at once. Tables go to the batch of their caller. */
static __thread struct {
	struct pw_request request;
	union {
		struct pw_facts facts;
		struct pw_probe probes[PROBES_AT_ONCE];
		struct pw_vma vmas[VMAS_AT_ONCE];
	};
} message __attribute__((aligned(64)));

/* The buffer starts with the request, and receives the reply after it. */
static int exchange(struct source *source, void *buffer, size_t size)
{
	struct pw_request *request = buffer;

	request->magic = PW_STREAM_MAGIC;
	request->version = PW_STREAM_VERSION;
	if (read(source->fd, buffer, size) >= 0)
		return 0;
	if (errno == EPROTONOSUPPORT || (errno == EINVAL && request->op == PW_OP_VMAS))
		return fail(
			"the loaded module is from another release: run 'rmmod pagewalk', and load the one built with this tool");
	if (errno == EOPNOTSUPP && request->op == PW_OP_FLUSH)
		return fail(
			"the module cannot flush the TLB, as this CPU has PCID but no INVPCID: boot with nopcid");
	return process_fail(source->process.pid);
}

static int ask(struct source *source, struct pw_request request)
{
	message.request = request;
	return exchange(source, &message, sizeof(message));
}

static int module_fetch(struct source *source, unsigned int level, u64 va, unsigned int count,
			struct table_batch *batch)
{
	struct table_buffer *buffer = table_batch_buffer(batch);

	if (source_descriptor(source) < 0)
		return FAILED;
	buffer->request = (struct pw_request){
		.op = PW_OP_TABLES,
		.level = level,
		.va = va,
		.count = count,
	};
	return exchange(source, buffer, sizeof(*buffer));
}

static int module_probe(struct source *source, enum pw_op op, struct pw_probe *probes, size_t count)
{
	struct pw_request request = { .op = op };

	if (source_descriptor(source) < 0)
		return FAILED;
	if (op == PW_OP_FLUSH)
		return ask(source, request);
	for (size_t done = 0; done < count; done += PROBES_AT_ONCE) {
		size_t batch = MIN(count - done, PROBES_AT_ONCE);

		request.count = batch;
		memcpy(message.probes, probes + done, batch * sizeof(*probes));
		if (ask(source, request))
			return FAILED;
		memcpy(probes + done, message.probes, batch * sizeof(*probes));
	}
	return 0;
}

static int module_describe_vmas(struct source *source, struct pw_vma *vmas, size_t count)
{
	struct pw_request request = { .op = PW_OP_VMAS, .count = count };

	if (source_descriptor(source) < 0)
		return FAILED;
	memcpy(message.vmas, vmas, count * sizeof(*vmas));
	if (ask(source, request))
		return FAILED;
	memcpy(vmas, message.vmas, count * sizeof(*vmas));
	return 0;
}

static const struct source_ops module_ops = {
	.fetch = module_fetch,
	.probe = module_probe,
	.describe_vmas = module_describe_vmas,
	.has_current_frames = true,
	.allows_threads = true,
};

static int fail_to_open(void)
{
	int cause = errno;

	if (access("/sys/module/pagewalk", F_OK))
		return fail("the pagewalk module is not loaded: %s", module_how_to_load());
	errno = cause;
	if (cause == ENOENT)
		return fail(
			"debugfs is not mounted: run 'mount -t debugfs none /sys/kernel/debug'");
	if (cause == EACCES || cause == EPERM)
		return source_fail_denied();
	if (cause == EMFILE)
		return file_fail_no_descriptors();
	return fail("cannot open " MODULE_DIR "/stream: %m");
}

int module_source_open(struct source *source)
{
	struct pw_request bind = {
		.op = PW_OP_BIND,
		.pid = source->process.pid,
		.count = 1,
	};

	source->fd = file_open(O_RDONLY, MODULE_DIR "/stream");
	if (source->fd < 0)
		return fail_to_open();
	if (ask(source, bind))
		return FAILED;
	source->ops = &module_ops;
	source->facts = message.facts;
	return 0;
}
