"""When the radio brought each change of the trust list to each rig."""

from tests.soak.oracle.ground import SPREAD_MS
from tests.soak.oracle.spans import NEVER

_NOTICE, _PART = 0xC0, 0xC1


def deliveries(ground, record):
    """Each (rig, change, when every part of that change's list had come)."""
    sent = [one for one in record.sent if one.sender and one.frame[1] in (_NOTICE, _PART)]
    for change in (one for one in ground.events if one["do"] in ("revoke", "enrol")):
        due_ms = change["ms"] + SPREAD_MS
        serial = max((_serial(one.frame) for one in sent if one.start_ms < due_ms), default=0)
        real = {one.frame for one in sent if one.frame[1] == _PART and _serial(one.frame) == serial}
        for rig in ground.rigs:
            yield rig, change, min(_whole_ms(life, real) for life in record.lives[rig.name])


def _whole_ms(life, parts):
    indexes = set()
    for arrival in (one for one in life.frames if one.frame in parts):
        indexes.add(arrival.frame[8])
        if len(indexes) == arrival.frame[9]:  # how many parts there are
            return arrival.ms
    return NEVER


def _serial(frame):
    return int.from_bytes(frame[4:8])
