"""The yardstick: a pymavlink loop that answers each attitude message with an override."""

import os
import sys


def main(url: str) -> None:
    os.environ["MAVLINK20"] = "1"
    from pymavlink import mavutil

    link = mavutil.mavlink_connection(url, source_system=1, source_component=191)
    link.mav.heartbeat_send(mavutil.mavlink.MAV_TYPE_ONBOARD_CONTROLLER, 8, 0, 0, 0)
    parent = os.getppid()
    while True:
        message = link.recv_match(type="ATTITUDE", blocking=True, timeout=1.0)
        if message is None:
            if os.getppid() != parent:
                return
        elif message.get_srcSystem() == 1:
            link.mav.rc_channels_override_send(1, 1, *[65535] * 8, *[0] * 4, *[1500] * 4)


if __name__ == "__main__":
    main(sys.argv[1])
