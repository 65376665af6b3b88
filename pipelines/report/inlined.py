"""The style and scripts that the page carries within itself."""

from functools import cache
from importlib.resources import files

from rjsmin import jsmin

_STATIC = files(__package__) / "static"
_SCRIPTS = ("text.js", "charts.js", "cash.js", "detail.js", "lines.js")


@cache
def chart_library() -> str:
    """Chart.js as the chartkick package ships it, shrunk, under its licences."""
    package = files("chartkick")
    source = package.joinpath("django/static/chartkick/Chart.bundle.js").read_text("utf-8")
    licence = package.joinpath("licenses/LICENSE-chart.js.txt").read_text("utf-8")
    return f"/*\n{licence}*/\n{jsmin(source, keep_bang_comments=True)}"


def page_script() -> str:
    return "\n".join((_STATIC / name).read_text("utf-8") for name in _SCRIPTS)


def page_style() -> str:
    return (_STATIC / "report.css").read_text("utf-8")
