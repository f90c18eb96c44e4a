"""The measure that a page is shown in: the one in its address, else the one last chosen in this browser."""

from typing import Annotated

from fastapi import Depends, Request

from seasonpool.domain.settings.aggregate import UNITS
from seasonpool.workbench.cache import CurrentRelease
from seasonpool.workbench.routes import Now


def _in_chosen_measure(request: Request, now: Now) -> CurrentRelease:
    remembered = request.cookies.get("measure", UNITS)  # perhaps for another home folder, which has prices
    chosen = request.query_params.get("measure") or (remembered if remembered in now.measures else UNITS)
    request.state.measure = chosen  # the layout shows the switch only on the pages that follow it
    return now.in_measure(chosen)


Measured = Annotated[CurrentRelease, Depends(_in_chosen_measure)]
