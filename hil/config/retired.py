"""Keys that an earlier release read, and that a file may therefore still hold."""

RETIRED: dict[str, str] = {}
"""From "Dataclass.key" to what happens instead, in a few words.

Such a key, or whole table, is ignored with a notice. It is left out of saved configs and of the
manual, even if its field stays for callers that pass it.
"""
