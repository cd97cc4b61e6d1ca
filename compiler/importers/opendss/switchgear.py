"""OpenDSS's `Fuse`, `Relay`, `Recloser` and `SwtControl`. Each can be told to open an element, but none ever trips."""

from ....dsl.diagnostics import InputError
from .circuit import MOST_CONDUCTORS, Element
from .keywords import Keywords
from .unmodelled import Skimmed
from .values import Value

_OPENS = {"open": True, "trip": True, "closed": False}


class Switchgear(Skimmed, Element):
    PROPERTIES = Keywords("MonitoredObj MonitoredTerm SwitchedObj SwitchedTerm Action Normal State Lock Enabled")

    _target: Value | None = None
    _terminal = 1
    _order: Value | None = None  # to be carried out at the end of this line of properties

    def assign(self, name: str, value: Value) -> None:
        match name:
            case "monitoredobj" | "switchedobj":
                self._target = value
            case "monitoredterm" | "switchedterm":
                self._terminal = value.integer(name, 1, MOST_CONDUCTORS)
            case "action" | "state":
                self._order = value
            case _:
                super().assign(name, value)

    def finish(self) -> None:
        order, self._order = self._order, None
        if order is not None:
            self._operate(order)

    def _operate(self, order: Value) -> None:
        states = [item.choice(_OPENS) for item in order.items()]
        kind, _, name = self._target.text.lower().partition(".") if self._target else ("", "", "")
        element = self.circuit.named(kind).get(name)
        if not isinstance(element, Element):
            raise InputError(order.span, f"{self} names no element that it could switch", "give its `SwitchedObj`")
        for conductor, opens in enumerate(states, 1) if len(states) > 1 else [(0, any(states))]:
            element.switch(self._terminal, conductor, opens, order.span)


class SwtControl(Switchgear):
    """`State` switches at once. `Action` and `Normal` wait for a solution in which controls act."""

    KIND = "SwtControl"

    _waiting: Value | None = None
    _is_open = _is_locked = False

    def assign(self, name: str, value: Value) -> None:
        if name == "lock":
            self._is_locked = value.flag()
        elif name not in ("action", "normal", "state"):
            super().assign(name, value)
        elif self._is_locked:
            self.circuit.notices.add(value.span, "switching order", "ignored, as its control is locked", str(self))
        elif name == "state":
            self._order, self._waiting, self._is_open = value, None, value.choice(_OPENS)
        else:
            self._waiting = value if value.choice(_OPENS) != self._is_open else None

    def act(self, is_last: bool) -> None:
        """What it does in a solution."""
        if self._waiting is not None and self.is_enabled and self.circuit.controls_act and not self._is_locked:
            self._operate(self._waiting)
            self._waiting, self._is_open = None, not self._is_open
        elif self._waiting is not None and is_last:
            what = "not carried out, as in OpenDSS, since it is locked or disabled, or `ControlMode` is off"
            self.circuit.notices.add(
                self._waiting.span, "switching order", what, str(self), hint="write `State` instead"
            )
