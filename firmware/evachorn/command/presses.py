"""From an officer's hold on the button to a signed order or stop in the order table."""

from evachorn.command.request import HOLD_MS, STOP, Request
from evachorn.protocol.call import CALL_BYTES, ROUND_BYTES
from evachorn.protocol.message import Message
from evachorn.protocol.ticks import NEVER_US
from evachorn.protocol.timing import SEND_US, SIGN_US, TURNAROUND_US, Timing
from evachorn.scene.actions import Send
from evachorn.scene.dispatcher import Dispatcher, Outgoing
from evachorn.scene.random_source import RandomSource

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_EARLY_US = 100_000  # how far a hold may complete from when it was due, and keep its signature
_LATE_US = 40_000
_ABANDONED_US = 4_000_000  # a console's tablet may be that slow to say that the hold is complete
_MAX_WAITING = 3


class Hold:
    """A button that is down, or whose hold is complete."""

    def __init__(self, request: Request, due_us: int, began_us: "int | None" = None) -> None:
        self.request = request
        self.began_us = due_us if began_us is None else began_us
        self.due_us = due_us
        self.message: Message | None = None
        self.signed = b""
        self.is_stale = True  # the message must be drafted again
        self.is_final = False  # it has waited for the air, and is not drafted again
        self.clear_us = 0  # when another officer's first copies end


class Presses:
    """Signs during the hold and reserves the channel, so that the hold's end costs no time.

    `begin` and `complete` do nothing slow. That is left to `step`, through the transmitter's
    `draft`, `sign` and `issue`.
    """

    def __init__(
        self,
        origin: bytes,
        dispatcher: Dispatcher,
        timing: Timing,
        random: RandomSource,
        announce: "Callable[[int, int], tuple[Send, int]]",
        draft: "Callable[[Hold, int, int], Message]",
        sign: "Callable[[Message], bytes]",
        issue: "Callable[[Message, bytes, int, int], None]",
    ) -> None:
        self._origin = origin
        self._dispatcher = dispatcher
        self._timing = timing
        self._random = random
        self._announce = announce
        self._draft = draft
        self._sign = sign
        self._issue = issue
        self._held: Hold | None = None
        self._complete: list[Hold] = []
        self._given_ms = 0
        self._stop_began_us = -NEVER_US

    def is_busy(self) -> bool:
        return bool(self._held or self._complete)

    def stop_began_us(self, now_us: int) -> int:
        """When the hold for a stop began, even if an order's hold has displaced it since.

        With no `begin`, it is taken to be a usual hold that followed this transmitter's last press.
        """
        if now_us < self._stop_began_us + HOLD_MS * 1000 + _ABANDONED_US:
            return self._stop_began_us
        return max(now_us - HOLD_MS * 1000, (self._given_ms + 1) * 1000)

    def begin(self, request: Request, due_us: int) -> None:
        began_us, timing = due_us - HOLD_MS * 1000, self._timing
        self._held = Hold(request, due_us, began_us)
        if request.signal == STOP:
            self._stop_began_us = began_us
        self._dispatcher.expect_order(self._origin[:2], due_us, began_us)
        self._announce_from(began_us + SIGN_US + self._random.below(timing.usual_copy_us))

    def abandon(self) -> None:
        self._held = None
        self._dispatcher.cancel(self)

    def complete(self, request: Request, now_us: int) -> None:
        """Queues the press. If it is off its due time, the prepared signature is thrown away."""
        hold = self._held
        if not (hold and hold.request.key() == request.key()):
            hold = Hold(request, now_us, self.stop_began_us(now_us))
        elif not -_EARLY_US <= now_us - hold.due_us <= _LATE_US:
            hold = Hold(request, now_us, hold.began_us)
            # Otherwise it would wait for its own reservation, as if that were another officer's.
            self._dispatcher.expect_order(self._origin[:2], now_us, now_us)
        self.abandon()
        if request.signal == STOP:
            self._stop_began_us = -NEVER_US
        self._complete = self._complete[1 - _MAX_WAITING :] + [hold]

    def reconsider(self) -> None:
        """The orders in hand have changed, and perhaps with them what a press should say."""
        for hold in self._complete + [self._held]:
            if hold:
                hold.is_stale = True

    def step(self, now_us: int) -> int:
        """Returns when to call it again: `now_us` if it has done something slow."""
        if self._complete:
            return self._finish(self._complete[0], now_us)
        held = self._held
        if held and now_us > held.due_us + _ABANDONED_US:
            self.abandon()
        elif held and held.is_stale and now_us < held.due_us:
            self._draft_and_sign(held, held.due_us, now_us)
            return now_us
        return self._held.due_us + _ABANDONED_US + 1 if self._held else NEVER_US

    def _finish(self, hold: Hold, now_us: int) -> int:
        """Waits for the air, signs again if the draft is out of date, and issues the message."""
        if not hold.is_final:
            # Another officer's order goes first if it was first, but cannot hold this one long.
            clear_us = self._dispatcher.way_clear_us(self._origin[:2], hold.due_us)
            clear_us = min(clear_us, hold.due_us + self._timing.after_hold_us // 2)
            # Once that order has had time to arrive, this one is signed for when the air is free.
            draft_us = min(clear_us, hold.due_us + self._timing.usual_copy_us * 3 // 2)
            if draft_us > max(hold.due_us, now_us):
                return draft_us
            hold.is_final, hold.clear_us = True, clear_us if clear_us > hold.due_us else 0
            if not hold.message or now_us > hold.due_us + _LATE_US:
                self._draft_and_sign(hold, max(clear_us, now_us + SIGN_US // 2), now_us)
                return now_us
            if hold.is_stale and self._draft_and_sign(hold, hold.due_us, now_us):
                return now_us
        self._complete.pop(0)
        if hold.message:
            self._given_ms = hold.message.at_ms
            pressed_us, send_us = min(hold.due_us, now_us), max(hold.clear_us, now_us)
            self._issue(hold.message, hold.signed, pressed_us, send_us)
        return now_us if self._complete else NEVER_US

    def _draft_and_sign(self, hold: Hold, at_us: int, now_us: int) -> bool:
        """Drafts the message, and signs it unless the last draft still holds. True if it signed."""
        old = hold.message
        # A message's reference comes from its time, so no two may share a millisecond.
        new = self._draft(hold, max(at_us // 1000, self._given_ms + 1), now_us)
        hold.is_stale = False
        if old and _substance(old) == _substance(new):
            return False
        hold.message, hold.signed = new, self._sign(new)
        return True

    def _announce_from(self, from_us: int) -> None:
        """Queues the hold's next announcement. Each queues another, in case it is lost."""
        held, copy_us = self._held, self._timing.usual_copy_us
        if held:
            # It lets a round finish, unless that would leave no time.
            outgoing = Outgoing(self, from_us, self._announcement, True).listening(copy_us // 2)
            self._dispatcher.add(
                outgoing.between_rounds(0, copy_us // 2, held.due_us - 5 * copy_us)
            )

    def _announcement(self, now_us: int) -> Send | None:
        held, timing = self._held, self._timing
        ends_us = now_us + SEND_US + timing.airtime.frame_us(CALL_BYTES + ROUND_BYTES + 2)
        if not held or ends_us + TURNAROUND_US > held.due_us:
            return None
        send, free_us = self._announce(held.due_us, now_us)
        self._announce_from(free_us + (3 + self._random.below(5)) * timing.usual_copy_us // 2)
        return send


def _substance(message: Message) -> tuple[int, int, bool, int, bytes, int]:
    """The fields whose change is worth a new signature. A new fix or slight drift is not."""
    return (
        message.at_ms,
        (message.start_ms - message.at_ms) // 10,
        message.begins_again,
        message.copies,
        message.items,
        message.scope.channel,
    )
