"""The process: its loop, status, watchdog, locks and console."""

from ftc.aliases import former_module

__getattr__ = former_module(__name__)
