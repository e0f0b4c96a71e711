#!/bin/sh
# Brings up loopback in a new network namespace with whichever tool is installed, then runs the arguments.
(
  PATH="$PATH:/usr/sbin:/sbin"
  ip link set lo up ||
    ifconfig lo up ||
    busybox ip link set lo up ||
    # SIOCSIFFLAGS with IFF_UP. Minimal Debian and Ubuntu images have Perl and none of the others.
    perl -e 'socket(S, 2, 1, 0) and ioctl(S, 0x8914, $r = pack("a16 s x22", "lo", 1)) or exit 1'
) >/dev/null 2>&1 || exit 1
exec "$@"
