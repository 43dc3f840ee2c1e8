"""The companion process that flies the method on an ArduSub vehicle."""

from ftc import aliases

aliases.install()
