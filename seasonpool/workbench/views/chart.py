"""The Plan page's chart, and the script that draws every chart."""

import hashlib
from functools import cache
from typing import Any

import numpy as np

from seasonpool.reporting.charts.base import Spec, plain
from seasonpool.reporting.charts.timeline import forecast_spec
from seasonpool.reporting.html import vega_script
from seasonpool.workbench.views.grid import PlanGrid

HEIGHT = 200
# The content security policy allows neither eval nor inline styles, so Vega interprets, and adds no styles.
STRICT_VEGA = """window.vegaEmbed = (element, spec, options) =>
  vegaEmbed(element, spec, {...options, ast: true, defaultStyle: false, tooltip: {disableDefaultStyle: true}});"""


def plan_chart(sheet: PlanGrid) -> dict[str, Any]:
    """Return the chart's numbers, and its form without and with the line of unsaved edits."""
    rows = sheet.timeline()
    if np.allclose(rows["baseline"].drop_nulls(), rows["forecast"].drop_nulls()):
        rows = rows.drop("baseline")
    shown = {"y"} | {column.name for column in rows if column.count()}
    spec, drafting = (
        _compact(forecast_spec(sheet.view.frequency, shown | more, quantity=sheet.view.quantity))
        for more in (set(), {"draft"})
    )
    return {"spec": spec, "drafting": drafting, "columns": plain(rows).to_dict(as_series=False)}


@cache
def vega() -> tuple[str, str]:
    """Return the script, and a tag by which a browser can tell that it has it already."""
    script = vega_script(STRICT_VEGA)
    return script, f'"{hashlib.sha256(script.encode()).hexdigest()}"'


def _compact(spec: Spec) -> Spec:
    """Leave room for the grid. The scale need not start at zero, or a change of a tenth would hardly show."""
    for layer in spec["layer"]:
        if "field" in (y := layer["encoding"].get("y", {})):
            y["scale"] = {"zero": False}
    return spec | {"height": HEIGHT}
