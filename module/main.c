// SPDX-License-Identifier: GPL-2.0-only
/* pagewalk: the live page tables of chosen processes, through debugfs. */
#include "pagewalk.h"

#include <linux/module.h>

static struct dentry *root;

static void pagewalk_stop(void)
{
	pw_targets_stop();
	debugfs_remove(root);
}

static int __init pagewalk_init(void)
{
	int err;

	if (cpu_feature_enabled(X86_FEATURE_XENPV)) {
		pr_err("Xen PV is not supported: its entries hold machine frames\n");
		return -ENODEV;
	}
	pw_facts_init();

	root = debugfs_create_dir(KBUILD_MODNAME, NULL);
	if (IS_ERR(root)) {
		pr_err("debugfs is not available: %pe\n", root);
		return PTR_ERR(root);
	}
	pw_targets_start(root);
	err = pw_control_start(root)					      ?:
		      pw_create_file("info", 0400, root, NULL, &pw_info_fops) ?:
		      pw_create_file("stream", 0400, root, NULL, &pw_stream_fops);
	if (err)
		pagewalk_stop();
	else
		pw_access_start();
	return err;
}

static void __exit pagewalk_exit(void)
{
	pagewalk_stop();
}

module_init(pagewalk_init);
module_exit(pagewalk_exit);
MODULE_DESCRIPTION("The live page tables of chosen processes, through debugfs");
MODULE_LICENSE("GPL");
