"""report.html: one page that needs no other file."""

from importlib import resources

import jinja2

from ..result import Result


def render_page(result: Result) -> str:
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    environment.filters["percent"] = lambda share: f"{share:.1%}"
    template = (resources.files(__package__) / "report.html").read_text(encoding="utf-8")
    return environment.from_string(template).render(result=result)
