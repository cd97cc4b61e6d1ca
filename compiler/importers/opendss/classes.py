"""Every class of object that an OpenDSS script may name."""

from .circuit import DssObject
from .conductors import CNData, TSData, WireData
from .curves import XYCurve
from .generators import Generator, PVSystem
from .geometries import LineGeometry, LineSpacing
from .lines import Line, LineCode
from .loads import Load
from .reactances import Capacitor, Reactor
from .sources import Vsource
from .switchgear import Switchgear, SwtControl
from .transformers import RegControl, Transformer, XfmrCode
from .unmodelled import CapControl, Controller, Ignored, LoadShape, Refused, classes_of

_ELEMENTS = (Vsource, Line, Transformer, RegControl, Load, Capacitor, Reactor, Generator, PVSystem, CapControl)
_DATA = (LineCode, LineGeometry, LineSpacing, WireData, CNData, TSData, XfmrCode, XYCurve, LoadShape)
_ALL: list[type[DssObject]] = [
    *_ELEMENTS,
    *_DATA,
    *classes_of(Ignored, "Monitor EnergyMeter Sensor FMonitor"),
    *classes_of(Ignored, "TShape PriceShape GrowthShape TCC_Curve Spectrum DynamicExp"),
    SwtControl,
    *classes_of(Switchgear, "Fuse Relay Recloser"),
    *classes_of(Controller, "InvControl ExpControl StorageController GenDispatcher UPFCControl ESPVLControl"),
    *classes_of(Refused, "Storage Isource Fault AutoTrans IndMach012 WindGen Generic5 VCCS UPFC VSConverter"),
    *classes_of(Refused, "GICsource GICLine GICTransformer"),
]
CLASSES = {cls.KIND.lower(): cls for cls in _ALL}
