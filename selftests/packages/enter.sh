#!/bin/bash
# SPDX-License-Identifier: GPL-2.0-only
# Usage: enter.sh KIT WAY
#
# In a guest: makes a root that can be written, with the kernel's headers and
# no checkout, and runs WAY.sh there.
set -euo pipefail

[ -n "${PAGEWALK_GUEST:-}" ] || { echo "run 'make test-packages', which boots a guest for this" >&2 && exit 2; }
release=$(uname -r)
root=/run/overlay/root
modules=$root/lib/modules/$release

modprobe -d "$KERNEL/root" overlay
mkdir -p /run/overlay/{root,upper,work}
mount -t overlay -o lowerdir=/,upperdir=/run/overlay/upper,workdir=/run/overlay/work overlay $root
for dir in proc sys dev; do
	mount --rbind /$dir $root/$dir
done
# With no lists, apt knows of nothing to fetch.
for dir in /tmp /run /var/lib/apt/lists "$TOP" "$BUILD"; do
	mkdir -p "$root$dir"
	mount -t tmpfs tmpfs "$root$dir"
done
mkdir -p "$root$KERNEL" "$modules" $root/run/kit
mount --bind "$KERNEL" "$root$KERNEL"
ln -sfT "$KERNEL/build" "$modules/build"
cp "$KERNEL/root/lib/modules/$release"/modules.{order,builtin,builtin.modinfo} "$modules/"
cp -r "$1"/. $root/run/kit
# Indexing every man page would take an emulated machine many minutes.
rm -f $root/var/lib/man-db/auto-update
exec chroot $root env -i -C /run/kit HOME=/tmp LANG=C.UTF-8 CHECKOUT="$TOP" PAGEWALK_GUEST=1 \
	PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin bash "./$2.sh"
