/* SPDX-License-Identifier: GPL-2.0-only */
/* Bits of vm_flags that have meant the same from Linux 5.10 to 7.2. */
#ifndef PROC_VM_FLAGS_H
#define PROC_VM_FLAGS_H

#define VM_WRITE (1ULL << 1)
#define VM_SHARED (1ULL << 3)
#define VM_RIGHTS 0xffULL /* VM_READ to VM_MAYSHARE */
#define VM_GROWSDOWN (1ULL << 8)
#define VM_PFNMAP (1ULL << 10)
#define VM_MAYBE_GUARD (1ULL << 11) /* from 6.19 on; VM_DENYWRITE before 5.15 */
#define VM_LOCKS (1ULL << 13 | 1ULL << 19) /* VM_LOCKED, VM_LOCKONFAULT */
#define VM_IO (1ULL << 14)
#define VM_READAHEAD (3ULL << 15) /* VM_SEQ_READ, VM_RAND_READ */
#define VM_FORK (1ULL << 17 | 1ULL << 25) /* VM_DONTCOPY, VM_WIPEONFORK */
#define VM_DONTEXPAND (1ULL << 18)
#define VM_ACCOUNT (1ULL << 20)
#define VM_NORESERVE (1ULL << 21)
#define VM_HUGETLB (1ULL << 22)
#define VM_DONTDUMP (1ULL << 26)
#define VM_SOFTDIRTY (1ULL << 27)
#define VM_MIXEDMAP (1ULL << 28)
#define VM_HUGEPAGE (1ULL << 29)
#define VM_NOHUGEPAGE (1ULL << 30)
#define VM_MERGEABLE (1ULL << 31)
#define VM_PKEY (15ULL << 32)

#define VM_SPECIAL (VM_IO | VM_DONTEXPAND | VM_PFNMAP | VM_MIXEDMAP)

#endif
