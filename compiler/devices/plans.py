"""A design's plan as plain data, and the design again from its plan.

Lock files hold this data. So a field may be added, with a default, but never renamed or given another meaning.
"""

from dataclasses import asdict
from typing import Any

from pydantic import TypeAdapter

from ..design import Design
from ..spec.coupler import CouplerSpec
from ..spec.diplexer import DiplexerSpec
from ..spec.loader import Device
from . import resistive
from .diplexers import combs, stubs
from .diplexers.bench import Bench
from .diplexers.comb_drawing import Combs
from .diplexers.stub_drawing import Filters
from .pairing import Pairing
from .switches import bench as switches
from .switches import finish
from .switches.plan import Plan
from .tem import realise
from .tem.shape import Shape

Data = dict[str, Any]

_FORMS: dict[str, type] = {"lines": Shape, "ladder": resistive.Ladder, "combs": Combs, "stubs": Filters, "switch": Plan}


def plan_data(design: Design) -> Data:
    form = next(name for name, kind in _FORMS.items() if isinstance(design.plan, kind))
    return {"form": form, **asdict(design.plan)}


def redraw(spec: Device, data: Data) -> Design:
    """Draws and verifies it afresh, and optimises nothing. Raises `ValueError` for data that is no such plan."""
    plan: object = TypeAdapter(_FORMS.get(data.get("form", ""), Shape)).validate_python(data)
    if isinstance(spec, CouplerSpec) and isinstance(plan, Shape | resistive.Ladder):
        pairing = Pairing(spec)
        design = realise.verify(plan, pairing) if isinstance(plan, Shape) else resistive.verify(plan, pairing)
    elif isinstance(spec, DiplexerSpec) and isinstance(plan, Combs | Filters):
        design = combs.realise(plan, Bench(spec)) if isinstance(plan, Combs) else stubs.realise(plan, Bench(spec))
    elif isinstance(plan, Plan) and not isinstance(spec, CouplerSpec | DiplexerSpec):
        spec = switches.densely_stitched(spec)
        design = finish.verify(plan, switches.Bench(spec, Pairing(switches.hybrid_spec(spec)), plan.hybrid))
    else:
        raise ValueError("the plan is for another kind of device")
    design.network.model.save()
    return design
