#!/bin/sh
# Become systemd, as PID 1 of new namespaces, on a root that holds FILES and borrows /usr.
# usage: boot.sh ROOT FILES SYSTEMD [FOLDER PLACE]...   Each FOLDER is shown read-only at PLACE.
set -eu
root=$1 files=$2 systemd=$3
shift 3

show() {
    mkdir -p "$root$2"
    mount --bind -o ro "$1" "$root$2"
}

mount -t tmpfs -o mode=755 root "$root"
cp -R "$files/." "$root"
cd "$root"
mkdir -p dev proc sys run tmp var/lib var/tmp root old
chmod 1777 tmp var/tmp srv
for name in usr bin sbin lib lib32 lib64; do
    if [ -L "/$name" ]; then cp -P "/$name" .; elif [ -d "/$name" ]; then show "/$name" "/$name"; fi
done
while [ $# -gt 0 ]; do
    show "$1" "$2"
    shift 2
done
mount -t tmpfs -o mode=755 dev dev
for name in null zero full random urandom; do
    touch "dev/$name"
    mount --bind "/dev/$name" "dev/$name"
done
mount -t proc proc proc
mount --bind -o ro proc/sys proc/sys
mount -t sysfs -o ro sys sys
mount -t cgroup2 cgroup sys/fs/cgroup
read -r outer_pid _ </proc/self/stat
pivot_root . old
umount --lazy /old
echo "booting $outer_pid"
# Nothing in here may touch the kernel that it shares.
exec setpriv --bounding-set -sys_module,-sys_time,-sys_boot,-sys_rawio,-syslog \
    env -i container=other SYSTEMD_UNIT_PATH=/etc/systemd/system "$systemd" --unit=basic.target
