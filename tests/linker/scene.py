"""A rough scene that prints everything its roles do. It runs on MicroPython, linked or not."""

from hashlib import sha256

from evachorn.apparatus.rig import Rig
from evachorn.command.line import LineSession
from evachorn.command.line_codec import encode_line
from evachorn.command.request import STOP, TEST, Request
from evachorn.command.transmitter import Transmitter
from evachorn.hardware.nmea import NmeaParser
from evachorn.protocol.ticks import TICKS_MASK, ticks_add, ticks_diff
from evachorn.scene.actions import Drive, Note, Send
from evachorn.scene.random_source import RandomSource
from evachorn.scene.vehicle import GNSS

SENTENCE = b"$GPRMC,123519,A,4807.038,N,01131.000,E,022.4,084.4,230394,003.1,W*6A"
SIGNALS = ("evacuate", "evacuate", "mayday", STOP, TEST)


class Hashes:
    def sign(self, message):
        return sha256(message).digest() * 2

    def verify(self, _public_key, message, signature):
        return self.sign(message) == signature


class Scene:
    """The last rig is out of the transmitters' range, and a frame in five is lost."""

    def __init__(self, transmitters, rigs, seed):
        self._chance = RandomSource(seed)
        self._loss = RandomSource(seed + b"loss")  # apart, so that one more frame changes no press
        self._now = TICKS_MASK - 9_000_000
        self._posts = [Transmitter(each, Hashes(), seed, self._now) for each in transmitters]
        self._rigs = [Rig(each, Hashes(), seed, self._now) for each in rigs]
        self._roles = self._posts + self._rigs
        self._line = LineSession(self._posts[0])

    def play(self, seconds):
        end = ticks_add(self._now, seconds * 1_000_000)
        while True:
            role = min(self._roles, key=lambda each: ticks_diff(each.wake_tick, end))
            if ticks_diff(role.wake_tick, end) > 0:
                self._now = end
                return
            self._now = ticks_add(self._now, max(ticks_diff(role.wake_tick, self._now), 50))
            self._step(role)

    def disturb(self):
        below, now = self._chance.below, self._now
        rig, post = self._rigs[below(len(self._rigs))], self._posts[below(len(self._posts))]
        fix = NmeaParser().feed(SENTENCE)[0]
        kind = below(9)
        if kind < 3:
            print("refusal", post.give(Request(SIGNALS[below(len(SIGNALS))]), now))
        elif kind == 3:
            post.prepare(Request(), ticks_add(now, 1_000_000))
        elif kind == 4:
            rig.set_driving(below(3) == 0)
        elif kind == 5:
            rig.set_feedback(now, below(2) == 0)
        elif kind == 6:
            rig.silence()
        for role in (rig, post):
            if kind > 6:
                role.set_clock(now, fix.unix_ms + now // 1000, GNSS)
                role.set_position(now, fix.lat_e5 + 9000 * (below(4) == 0), fix.lon_e5)
            self._step(role)
        self._line.feed(encode_line("hello", "desk"), now)
        while line := self._line.poll(now):
            print(line)

    def _step(self, role):
        for action in role.step(self._now):
            if isinstance(action, Send):
                self._spread(role, action.seal(self._now))
            elif isinstance(action, Drive):
                print("drive", role.name, action.output, action.spans, role.cab)
            elif isinstance(action, Note):
                print("note", role.name, action.event, action.detail)

    def _spread(self, sender, frame):
        print("frame", sender.name, frame.hex())
        for role in self._roles:
            pair = (role, sender)
            is_far = self._rigs[-1] in pair and any(post in pair for post in self._posts)
            if role is not sender and not is_far and self._loss.below(5):
                role.receive(frame, self._now, False)
                role.wake_tick = self._now


def free():
    pass


def run(transmitters, rigs, seed):
    scene = Scene(transmitters, rigs, seed)
    free()
    for _ in range(60):
        scene.play(2)
        scene.disturb()
