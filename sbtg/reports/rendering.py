"""The templates. They escape all that they are given, so users' text stays text."""

from typing import Any

import jinja2

from partx.results.wording import count, interval, percent
from sbtg.reports import sentences
from sbtg.reports.confirmation import distribution_phrase, distribution_sentence

_templates = jinja2.Environment(
    loader=jinja2.PackageLoader("sbtg.reports"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_templates.filters |= {
    "percent": percent,
    "input": sentences.show_input,
    "count": count,
    "whole": "{:,}".format,
}
_templates.globals |= {
    "interval": interval,
    "sentences": sentences,
    "distribution_phrase": distribution_phrase,
    "distribution_sentence": distribution_sentence,
}


def render(template: str, **values: Any) -> str:
    return _templates.get_template(template).render(values)
