"""The power that enters a branch at one end: S = V_near conj(own V_near + mutual V_far)."""

from collections.abc import Callable
from typing import Any

from ..arrays import Floats
from .network import BranchEnd

FlowFunction = Callable[[BranchEnd, Floats, Floats, float], tuple[Floats, Floats]]


def end_power(own: Any, mutual: Any, near_real: Any, near_imag: Any, far_real: Any, far_imag: Any) -> tuple[Any, Any]:
    """P and Q. It is plain arithmetic, so numpy runs it on arrays and the kernels compile it for lanes."""
    current_real = own.real * near_real - own.imag * near_imag + mutual.real * far_real - mutual.imag * far_imag
    current_imag = own.real * near_imag + own.imag * near_real + mutual.real * far_imag + mutual.imag * far_real
    return near_real * current_real + near_imag * current_imag, near_imag * current_real - near_real * current_imag


def branch_flows(end: BranchEnd, real: Floats, imag: Floats, base: float) -> tuple[Floats, Floats]:
    """P and Q `[branch, sample]` in MW and Mvar."""
    own, mutual = base * end.own[:, None], base * end.mutual[:, None]
    return end_power(own, mutual, real[end.near], imag[end.near], real[end.far], imag[end.far])
