from enum import IntEnum

class Status(IntEnum):
    STUCK = -1
    NO_MEMORY = -2
    WARNED = -3
    INTERRUPTED = -4

ADDRESSES: dict[str, int]

def layout() -> dict[str, int]: ...
