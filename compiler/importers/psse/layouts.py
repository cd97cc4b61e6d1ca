"""The sections of a RAW file and the fields of their records, for each revision.

A layout lists a line's fields in order, by PSS/E's names:

    NAME:type=default   type is i (whole number), f (number) or t (text); with no `=` it must be given
    NAME:type?default   one that writers often leave off, so that its absence is not worth a warning
    '_'                 a name that no study uses; a bare number there shows that the fields have shifted
    _ or _3             one field, or three, that no study uses
"""

from dataclasses import dataclass
from functools import cache
from typing import Any

REVISIONS = range(29, 36)
_TYPES = {"i": int, "f": float, "t": str}


@dataclass(frozen=True)
class FieldSpec:
    place: int
    name: str
    type: type
    default: Any
    is_required: bool
    is_optional: bool


@dataclass(frozen=True)
class Layout:
    fields: tuple[FieldSpec, ...]
    names: tuple[int, ...]  # the places of the names that no study uses
    width: int


def _layout(text: str) -> Layout:
    fields, names, place = [], [], 0
    for word in text.split():
        if word == "'_'":
            names.append(place)
            place += 1
            continue
        if word.startswith("_"):
            place += int(word[1:] or 1)
            continue
        name, rest = word.split(":")
        kind, mark, default = _TYPES[rest[0]], rest[1:2], rest[2:]
        fields.append(FieldSpec(place, name, kind, kind(default) if default else None, not mark, mark == "?"))
        place += 1
    return Layout(tuple(fields), tuple(names), place)


CASE_IDENTIFICATION = _layout("IC:i=0 SBASE:f=100 REV:i? XFRRAT:f?0 NXFRAT:f?0 _")


def sections(revision: int) -> list[str]:
    """The sections in their order, after the case identification and the system-wide data."""
    spans = {
        "bus": (29, 35),
        "load": (29, 35),
        "fixed shunt": (31, 35),
        "generator": (29, 35),
        "branch": (29, 35),
        "switching device": (34, 35),
        "transformer": (29, 35),
        "area": (29, 35),
        "two-terminal DC": (29, 35),
        "VSC DC": (29, 35),
        "impedance correction": (29, 35),
        "multi-terminal DC": (29, 35),
        "multi-section line": (29, 35),
        "zone": (29, 35),
        "inter-area transfer": (29, 35),
        "owner": (29, 35),
        "FACTS": (29, 35),
        "GNE": (32, 35),
        "induction machine": (33, 35),
        "substation": (34, 35),
    }
    order = [name for name, (first, last) in spans.items() if first <= revision <= last]
    order.insert(order.index("FACTS" if revision > 30 else "VSC DC") + 1, "switched shunt")
    return order


@cache
def layouts(revision: int) -> dict[str, Layout]:
    def since(first: int, text: str, before: str = "") -> str:
        return text if revision >= first else before

    ratings = since(34, "RATE:f?0 _11", "RATE:f?0 _2")
    node = since(35, "_")  # revision 34 has the same node numbers at the ends of its lines
    node_at_end = "_" if revision == 34 else ""
    branch_name = since(34, "'_'")
    texts = {
        "bus": since(
            31,
            "I:i NAME:t? BASKV:f=0 IDE:i=1 AREA:i=1 ZONE:i=1 _ VM:f=1 VA:f=0 NVHI:f? NVLO:f? _2",
            "I:i NAME:t? BASKV:f=0 IDE:i=1 GL:f=0 BL:f=0 AREA:i=1 ZONE:i=1 VM:f=1 VA:f=0 _",
        ),
        "load": "I:i ID:t=1 STATUS:i=1 AREA:i? ZONE:i? PL:f=0 QL:f=0 IP:f=0 IQ:f=0 YP:f=0 YQ:f=0 _3 "
        + since(34, "DGENP:f?0 DGENQ:f?0 DGENF:i?0 _"),
        "fixed shunt": "I:i ID:t=1 STATUS:i=1 GL:f=0 BL:f=0",
        "generator": f"I:i ID:t=1 PG:f=0 QG:f=0 QT:f=9999 QB:f=-9999 VS:f=1 IREG:i=0 {node} _6 STAT:i=1 _ PT:f=9999 _ "
        f"{since(35, '_')} _8 WMOD:i?0 WPF:f?1 {node_at_end}",
        "branch": f"I:i J:i CKT:t=1 R:f=0 X:f B:f=0 {branch_name} {ratings} GI:f=0 BI:f=0 GJ:f=0 BJ:f=0 "
        f"ST:i=1 {since(31, '_')} _9",
        "switching device": f"I:i J:i CKT:t=1 X:f=0.0001 {ratings} STAT:i=1 _4",
        "transformer": "I:i J:i K:i=0 CKT:t=1 CW:i=1 CZ:i=1 CM:i=1 MAG1:f=0 MAG2:f=0 _2 STAT:i=1 _9 ZCOD:i?0",
        "two impedances": "R1-2:f=0 X1-2:f SBASE1-2:f= _8",
        "three impedances": "R1-2:f=0 X1-2:f SBASE1-2:f= R2-3:f=0 X2-3:f SBASE2-3:f= R3-1:f=0 X3-1:f SBASE3-1:f= "
        "VMSTAR:f?1 ANSTAR:f?0",
        "winding": f"WINDV:f= NOMV:f=0 ANG:f=0 {ratings} COD:i?0 _ {node} RMA:f? RMI:f? _2 NTP:i?33 TAB:i?0 _3 "
        + node_at_end,
        "second winding": f"WINDV:f= NOMV:f=0 {since(34, '_25', '_15')}",
        "two-terminal DC": "NAME:t? MDC:i=0 RDC:f SETVL:f VSCHD:f _ RCOMP:f=0 _5",
        "converter": "IP:i NB:i ANMX:f ANMN:f RC:f XC:f EBAS:f TR:f=1 TAP:f=1 TMX:f=1.5 TMN:f=0.51 _2 "
        f"{node} IF:i?0 _2 XCAP:f?0 {node_at_end}",
        "VSC DC": "NAME:t? MDC:i=1 RDC:f _8",
        "VSC converter": "IBUS:i TYPE:i MODE:i=1 DCSET:f ACSET:f=1 ALOSS:f=0 BLOSS:f=0 MINLOSS:f=0 SMAX:f=0 _2 "
        "MAXQ:f=9999 MINQ:f=-9999 REMOT:i?0 _2",
        "multi-terminal DC": "NAME:t? NCONV:i NDCBS:i NDCLN:i MDC:i=0 _3",
        "FACTS": "NAME:t? I:i J:i=0 MODE:i=1 _2 VSET:f=1 SHMX:f=9999 _11 REMOT:i?0 _2",
        "switched shunt": f"I:i {since(35, 'ID:t=1')} MODSW:i=1 {since(32, 'ADJM:i=0 STAT:i=1')} _2 SWREM:i?0 {node} "
        f"{since(30, 'RMPCT:f?100')} '_' BINIT:f=0 {since(35, '_24', '_16')} {node_at_end}",
        "induction machine": "I:i ID:t=1 STAT:i=1 _31",
        "substation node": "NI:i _ I:i STATUS:i?1 _2",
        "substation switch": "NI:i NJ:i _3 STATUS:i?1 _5",
    }
    return {name: _layout(text) for name, text in texts.items()}
