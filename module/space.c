// SPDX-License-Identifier: GPL-2.0-only
/* From a PID to its address space, and the lock that each batch is read under. */
#include "pagewalk.h"

#include <linux/sched/mm.h>
#include <linux/sched/signal.h>
#include <linux/userfaultfd_k.h>

#include "compat.h"

/**
 * pw_process_get - find a process by any of its thread IDs
 * @nr: an ID in the caller's PID namespace
 *
 * Return: the thread group's counted struct pid, which no later process can
 * be mistaken for, or an error pointer.
 */
struct pid *pw_process_get(pid_t nr)
{
	struct pid *pid = ERR_PTR(-ESRCH);
	struct task_struct *task;

	rcu_read_lock();
	task = pid_task(find_vpid(nr), PIDTYPE_PID);
	if (task && (task->flags & PF_KTHREAD))
		pid = ERR_PTR(-EOPNOTSUPP);
	else if (task && atomic_read(&task->signal->live))
		pid = get_task_pid(task, PIDTYPE_TGID) ?: pid;
	rcu_read_unlock();
	return pid;
}

/* A zombie is dead; a process in which only the leader has exited is not. */
bool pw_process_is_dead(struct pid *pid)
{
	struct task_struct *task;
	bool dead;

	rcu_read_lock();
	task = pid_task(pid, PIDTYPE_TGID);
	dead = !task || !atomic_read(&task->signal->live);
	rcu_read_unlock();
	return dead;
}

static struct mm_struct *any_thread_mm(struct pid *pid)
{
	struct task_struct *leader, *thread;
	struct mm_struct *mm = NULL;

	rcu_read_lock();
	leader = pid_task(pid, PIDTYPE_TGID);
	if (leader) {
		for_each_thread(leader, thread) {
			mm = get_task_mm(thread);
			if (mm)
				break;
		}
	}
	rcu_read_unlock();
	return mm;
}

/**
 * pw_space_grab - take a reference on a process's current mm
 * @pid: from pw_process_get()
 *
 * The reference is on the mm_struct alone, so the memory still goes when the
 * process exits or execs, however long a file stays open.
 *
 * Return: an mm for mmdrop(), or an error pointer.
 */
struct mm_struct *pw_space_grab(struct pid *pid)
{
	struct task_struct *task = get_pid_task(pid, PIDTYPE_TGID);
	struct mm_struct *mm = NULL;
	int err;

	if (!task)
		return ERR_PTR(-ESRCH);
	err = down_read_killable(&task->signal->exec_update_lock);
	if (!err) {
		mm = any_thread_mm(pid);
		up_read(&task->signal->exec_update_lock);
	}
	put_task_struct(task);
	if (!mm)
		return ERR_PTR(err ?: -ESRCH);
	mmgrab(mm);
	mmput_async(mm);
	return mm;
}

/* Fails with -ESRCH after an exit or exec. mm_users keeps exit_mmap() away. */
int pw_space_lock(struct mm_struct *mm)
{
	cond_resched();
	if (fatal_signal_pending(current))
		return -EINTR;
	if (!mmget_not_zero(mm))
		return -ESRCH;
	if (mmap_read_lock_killable(mm)) {
		mmput_async(mm);
		return -EINTR;
	}
	return 0;
}

void pw_space_unlock(struct mm_struct *mm)
{
	mmap_read_unlock(mm);
	/* If the process has just exited, its teardown is not the reader's job. */
	mmput_async(mm);
}

bool pw_space_should_yield(struct mm_struct *mm)
{
	return mmap_lock_is_contended(mm) || need_resched();
}

/* Describes the VMA that holds va. A hole is described as one inaccessible page. */
int pw_space_find_mapping(struct mm_struct *mm, u64 va, struct pw_mapping *mapping)
{
	struct vm_area_struct *vma;
	int err = pw_space_lock(mm);

	if (err)
		return err;
	*mapping = (struct pw_mapping){ .start = va, .end = va + PAGE_SIZE };
	vma = pw_vma_lookup(mm, va);
	if (vma) {
		mapping->start = vma->vm_start;
		mapping->end = vma->vm_end;
		mapping->accessible = vma_is_accessible(vma);
		mapping->anonymous = vma_is_anonymous(vma);
	}
	pw_space_unlock(mm);
	return 0;
}

static struct pw_vma describe_vma(struct mm_struct *mm, u64 va)
{
	struct vm_area_struct *vma = pw_vma_lookup(mm, va);
	struct pw_vma found = { .va = va };

	if (!vma)
		return found;
	found.vm_flags = vma->vm_flags;
	found.traits = PW_VMA_FOUND;
	if (READ_ONCE(vma->anon_vma))
		found.traits |= PW_VMA_HAS_ANON_VMA;
	if (userfaultfd_armed(vma))
		found.traits |= PW_VMA_USERFAULTFD;
	if (pw_thp_only_if_advised(mm))
		found.traits |= PW_VMA_THP_IF_ADVISED;
	return found;
}

/* Returns how many it filled in, which is at least one, or an error. */
int pw_space_describe_vmas(struct mm_struct *mm, struct pw_vma *vmas, unsigned int count)
{
	int err = pw_space_lock(mm);
	unsigned int done = 0;

	if (err)
		return err;
	do {
		vmas[done] = describe_vma(mm, vmas[done].va);
	} while (++done < count && !pw_space_should_yield(mm));
	pw_space_unlock(mm);
	return done;
}
