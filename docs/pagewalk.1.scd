pagewalk(1) "pagewalk" "User Commands"

; SPDX-License-Identifier: GPL-2.0-only
; packaging/manual.awk puts what --help says in place of "commands" and "options" below.

# NAME

pagewalk - show the page tables and TLB misses of a process

# SYNOPSIS

*pagewalk* [_COMMAND_] _TARGET_ [_OPTION_...]

*pagewalk* _COMMAND_ [_OPTION_...] *--* _PROGRAM_ [_ARGUMENT_...]

*pagewalk* *--help* | *--version*

# DESCRIPTION

*pagewalk* shows what the page tables of an x86-64 Linux process hold, where the
process misses the TLB, and what to do about it. With no _COMMAND_ it gives the
*summary*.

_TARGET_ is a PID, a thread ID, every process of a name, or a file made by
*pagewalk record*. A recording needs no privilege, and reads the same on any
machine. Without root, your own processes are read through pagemap and smaps,
which give page sizes and advice, but not the tables themselves.

As root, tables come from the *pagewalk* kernel module, which copies them under the
kernel's locks. If the module is installed and not loaded, *pagewalk* loads it
with *modprobe*(8), and it stays loaded. Otherwise a BPF program reads them.

Misses are counted and sampled by the CPU's performance counters. Where there
are none, page walks are estimated from how soon the CPU sets cleared Accessed
bits again. The module clears them, or else the kernel's page_idle, or, only
with *--clear-refs*, /proc/PID/clear_refs, which stalls the target.
An estimate is marked *~*, and a lower bound *>*. A share of
few samples is printed as its 95% interval, such as 1-91% or <2%. What could not
be measured is "unavailable" with the reason, and null in JSON.

The counting has run on an emulated PMU only. *pagewalk doctor --self-test*
checks it on your machine.

*pagewalk* does not fault pages in or change page-table entries, with two
exceptions: *wss* and Accessed-bit sampling clear those bits, and
*advise --apply* collapses ranges into huge pages.

# OPTIONS

Every command takes these. Results go to standard output; notes and progress go
to standard error.

; options

Addresses are in hex, with or without 0x, and the end of a range is exclusive.
Times are in seconds, or end in us, ms, s or m. Sizes may end in K, M, G or T.

# COMMANDS

; commands

# EXIT STATUS

*0*
	It was done.

*1*
	It could not be done. One line on standard error says why.

*2*
	The command line was wrong.

*3*
	*check* found a limit missed.

With *--* _PROGRAM_, the status is the program's own. *try* gives 1 if the
program fails, and 130 with a partial result after Ctrl-C.

# ENVIRONMENT

*COLUMNS*
	The width to fit tables to, in place of the terminal's.

*NO_COLOR*
	If it is set and not empty, a terminal gets no colour or bold.

*PAGEWALK_DEBUG*
	If it is set, libbpf says why a BPF program did not load.

# FILES

_/sys/kernel/debug/pagewalk/_
	The module's files. Write a PID to _attach_, and read _summary_, _ranges_
	and _tables_ in the directory of that name.

_/etc/modprobe.d/\*.conf_
	A line "blacklist pagewalk" keeps the tool from loading the module.

_/usr/share/doc/pagewalk/_
	The manual: a guide, a reference, internals and benchmarks. Start with
	_docs/guide.md_. After *make install* it is under the chosen prefix.

# SEE ALSO

*perf-mem*(1), *pmap*(1), *madvise*(2), *proc*(5), *modprobe*(8), *dkms*(8)
