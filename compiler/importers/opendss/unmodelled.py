"""The classes of OpenDSS that have no counterpart here. Only the few properties that decide their fate are read."""

from collections.abc import Sequence

from .circuit import DssObject, Element
from .keywords import Keywords
from .tokens import Parameter
from .values import Value


class Skimmed(DssObject):
    """`PROPERTIES` lists those that are read, and any other is passed over."""

    PROPERTIES = Keywords("")

    def edit(self, parameters: Sequence[Parameter]) -> None:
        # Two letters could be the start of a property that is not listed.
        read = [each for each in parameters if len(each.name) > 2 and self.PROPERTIES.knows(each.name)]
        super().edit(read)


class Ignored(Skimmed):
    """A meter, or data that one load flow does not use."""

    KIND = "Object"


class LoadShape(Ignored):
    KIND = "LoadShape"
    PROPERTIES = Keywords("UseActual")

    is_actual = False

    def assign(self, name: str, value: Value) -> None:
        self.is_actual = value.flag()


class Refused(Skimmed, Element):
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


def classes_of(base: type[DssObject], kinds: str) -> list[type[DssObject]]:
    return [type(kind, (base,), {"KIND": kind}) for kind in kinds.split()]
