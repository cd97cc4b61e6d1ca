"""The classes of OpenDSS that have no counterpart here. Only the few properties that decide their fate are read."""

from collections.abc import Sequence
from typing import ClassVar

from ....dsl.diagnostics import InputError
from .circuit import MOST_CONDUCTORS, DssObject, Element
from .keywords import Keywords
from .tokens import Parameter
from .values import Value


class _Skimmed(DssObject):
    """`PROPERTIES` lists those that are read, and any other is passed over."""

    PROPERTIES = Keywords("")

    def edit(self, parameters: Sequence[Parameter]) -> None:
        # Two letters could be the start of a property that is not listed.
        read = [each for each in parameters if len(each.name) > 2 and self.PROPERTIES.knows(each.name)]
        super().edit(read)


class Ignored(_Skimmed):
    """A meter, or data that one load flow does not use."""


class LoadShape(Ignored):
    KIND = "LoadShape"
    PROPERTIES = Keywords("UseActual")

    is_actual = False

    def assign(self, name: str, value: Value) -> None:
        self.is_actual = value.flag()


class Refused(_Skimmed, Element):
    """An element that changes the solution, unless it is disabled."""

    PROPERTIES = Keywords("Enabled")


class Controller(Refused):
    """A control that changes the solution, unless it is disabled or controls are off."""


class CapControl(Controller):
    KIND = "CapControl"
    PROPERTIES = Keywords("Capacitor Enabled")

    capacitor = ""

    def assign(self, name: str, value: Value) -> None:
        if name == "capacitor":
            self.capacitor = value.text.lower()
        super().assign(name, value)


class Switchgear(_Skimmed, Element):
    """A fuse, a relay, a recloser or the control of a switch. It can be told to open, but it never trips."""

    PROPERTIES = Keywords("MonitoredObj MonitoredTerm SwitchedObj SwitchedTerm Action Normal State Lock Enabled")
    STATES: ClassVar = {"open": True, "trip": True, "closed": False}

    _target: Value | None = None
    _terminal = 1
    _is_locked = False
    _order: Value | None = None

    def assign(self, name: str, value: Value) -> None:
        match name:
            case "monitoredobj" | "switchedobj":
                self._target = value
            case "monitoredterm" | "switchedterm":
                self._terminal = value.integer(name, 1, MOST_CONDUCTORS)
            case "lock":
                self._is_locked = value.flag()
            case "action" | "state":
                self._order = value
            case "normal" if self.KIND == "SwtControl" and not {"action", "state"} & set(self.places):
                self._order = value
            case _:
                super().assign(name, value)

    def finish(self) -> None:
        order, self._order = self._order, None
        if order is None:
            return
        states = [item.choice(self.STATES) for item in order.items()]
        kind, _, name = self._target.text.lower().partition(".") if self._target else ("", "", "")
        element = self.circuit.named(kind).get(name)
        if not isinstance(element, Element):
            raise InputError(order.span, f"{self} names no element that it could switch", "give its `SwitchedObj`")
        is_held = self._is_locked or not self.is_enabled
        if is_held and any(states) != bool(element.opened):
            message = f"{self} is told to switch while it is locked or disabled"
            raise InputError(order.span, message, f"write `Open {element}` or `Close {element}` instead")
        for conductor, opens in enumerate(states, 1) if len(states) > 1 else [(0, any(states))]:
            element.switch(self._terminal, conductor, opens, order.span)


def classes_of(base: type[DssObject], kinds: str) -> list[type[DssObject]]:
    return [type(kind, (base,), {"KIND": kind}) for kind in kinds.split()]
