"""Fill a template to make one self-contained HTML file. Every value is escaped, except our own scripts and styles."""

from functools import cache
from importlib.resources import files

import jinja2
import vl_convert
from markupsafe import Markup

from seasonpool.domain.wording import counted
from seasonpool.reporting import words
from seasonpool.reporting.charts.base import THEME

VEGA_LITE = "6.4"


def fill(template: str, page: object) -> str:
    """Return a template filled in. The fields of the dataclass `page` are the template's variables."""
    return environment().get_template(template).render(vars(page))


@cache
def environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("seasonpool.reporting"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters |= {
        name: getattr(words, name) for name in ("amount", "change", "day", "on_a_page", "percent", "period", "whole")
    }
    environment.filters["count"] = counted
    environment.globals |= {"static": _static, "vega": vega_script, "theme": THEME}
    return environment


def _static(name: str) -> Markup:
    return Markup((files("seasonpool.reporting") / "static" / name).read_text(encoding="utf-8"))


@cache
def vega_script(ending: str = "window.vegaEmbed = vegaEmbed;") -> Markup:
    """Return Vega, Vega-Lite and Vega-Embed as one script. Their names are visible only to the code in `ending`."""
    return Markup(vl_convert.javascript_bundle(ending, vl_version=VEGA_LITE))
