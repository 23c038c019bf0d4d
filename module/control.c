// SPDX-License-Identifier: GPL-2.0-only
/* Choosing processes: the attach and detach files, and the pids parameter. */
#include "pagewalk.h"

#include <linux/module.h>
#include <linux/slab.h>
#include <linux/string.h>
#include <linux/uaccess.h>

/* Parameters are set before the module starts. Both are under the param lock. */
static char *early_pids;
static bool started;

static int parse_pid(char *text, pid_t *nr)
{
	text = strim(text);
	if (text[strspn(text, "0123456789")] || kstrtoint(text, 10, nr) || !*nr)
		return -EINVAL;
	return 0;
}

static ssize_t write_pid(const char __user *buffer, size_t size, int (*action)(pid_t nr))
{
	char text[64];
	pid_t nr;
	int err;

	err = pw_access_check_caller();
	if (err)
		return err;
	if (size >= sizeof(text))
		return -EINVAL;
	if (copy_from_user(text, buffer, size))
		return -EFAULT;
	text[size] = '\0';
	if (strlen(text) != size)
		return -EINVAL;
	err = parse_pid(text, &nr) ?: action(nr);
	return err ?: (ssize_t)size;
}

static ssize_t attach_write(struct file *file, const char __user *buffer, size_t size, loff_t *pos)
{
	return write_pid(buffer, size, pw_target_attach);
}

static ssize_t detach_write(struct file *file, const char __user *buffer, size_t size, loff_t *pos)
{
	return write_pid(buffer, size, pw_target_detach);
}

static int control_open(struct inode *inode, struct file *file)
{
	return pw_access_check_opener(file) ?: nonseekable_open(inode, file);
}

static const struct file_operations attach_fops = {
	.owner = THIS_MODULE,
	.open = control_open,
	.write = attach_write,
};

static const struct file_operations detach_fops = {
	.owner = THIS_MODULE,
	.open = control_open,
	.write = detach_write,
};

/* "812,813" attaches two; "-812" detaches, as lockdown bars the detach file. */
static int run_list(const char *list, bool check_only)
{
	char *copy = kstrdup(list, GFP_KERNEL), *rest = copy, *word;
	int err = copy ? 0 : -ENOMEM;

	while (!err && (word = strsep(&rest, ","))) {
		bool detach;
		pid_t nr;

		word = skip_spaces(word);
		detach = *word == '-';
		err = parse_pid(word + detach, &nr);
		if (!err && !check_only)
			err = detach ? pw_target_detach(nr) : pw_target_attach(nr);
	}
	kfree(copy);
	return err;
}

static int pids_set(const char *list, const struct kernel_param *param)
{
	int err = pw_access_check_caller() ?: run_list(list, true);

	if (err)
		return err;
	if (started)
		return run_list(list, false);
	/* sysfs opens before the module starts, and a write there must not fail the load. */
	if (THIS_MODULE->mkobj.mp)
		return -ENODEV;
	kfree(early_pids);
	early_pids = kstrdup(list, GFP_KERNEL);
	return early_pids ? 0 : -ENOMEM;
}

static int pids_get(char *buffer, const struct kernel_param *param)
{
	return pw_access_check_caller() ?: pw_targets_print(buffer, PAGE_SIZE);
}

static void pids_free(void *unused)
{
	kfree(early_pids);
}

static const struct kernel_param_ops pids_ops = {
	.set = pids_set,
	.get = pids_get,
	.free = pids_free,
};

module_param_cb(pids, &pids_ops, NULL, 0600);
MODULE_PARM_DESC(pids, "Processes to attach, with commas between; -PID detaches");

int __init pw_control_start(struct dentry *root)
{
	int err;

	kernel_param_lock(THIS_MODULE);
	started = true;
	err = early_pids ? run_list(early_pids, false) : 0;
	if (err)
		pr_err("cannot attach pids=%s: %pe\n", early_pids, ERR_PTR(err));
	kernel_param_unlock(THIS_MODULE);

	return err								?:
		       pw_create_file("attach", 0200, root, NULL, &attach_fops) ?:
		       pw_create_file("detach", 0200, root, NULL, &detach_fops);
}
