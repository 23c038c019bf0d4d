# SPDX-License-Identifier: GPL-2.0-only
obj-m := pagewalk.o
pagewalk-y := $(addprefix module/, access.o accessed.o control.o facts.o \
	kernel_half.o main.o space.o stream.o table.o targets.o text.o walk.o)
