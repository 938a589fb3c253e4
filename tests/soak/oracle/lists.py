"""Which changes to the trust list the radio brought to each rig in the time allowed."""

from tests.soak.oracle.ground import SPREAD_MS

_NOTICE, _PART = 0xC0, 0xC1


def deliveries(ground, record):
    """Each (rig, change, whether every part of that change's list came in time)."""
    sent = [one for one in record.sent if one.sender and one.frame[1] in (_NOTICE, _PART)]
    for change in (one for one in ground.events if one["do"] in ("revoke", "enrol")):
        due_ms = change["ms"] + SPREAD_MS
        serial = max((_serial(one.frame) for one in sent if one.start_ms < due_ms), default=0)
        real = {one.frame for one in sent if one.frame[1] == _PART and _serial(one.frame) == serial}
        for rig in ground.rigs:
            counts = {
                arrival.frame[8]: arrival.frame[9]  # by each part's index: how many there are
                for life in record.lives[rig.name]
                for arrival in life.frames
                if arrival.frame in real and change["ms"] < arrival.ms < due_ms
            }
            yield rig, change, len(counts) in counts.values()


def _serial(frame):
    return int.from_bytes(frame[4:8])
