"""Bytes and messages: transports, framing, requests and the uplink's budget."""

from ftc.aliases import former_module

__getattr__ = former_module(__name__)
