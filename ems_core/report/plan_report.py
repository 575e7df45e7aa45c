"""The report of one plan."""

from pathlib import Path

from ems_core.loop.preview import Preview
from ems_core.report.course import plan_course
from ems_core.report.figures import plan_figure
from ems_core.report.overview import overview
from ems_core.report.page import Report
from ems_core.text import Text, money

_SUBTITLE = Text("The plan from {start:%Y-%m-%d %H:%M}. It expects to cost {cost} over {hours:.0f} h.")


def write_plan_report(path: Path, ahead: Preview, language: str) -> None:
    site, timeline, course = ahead.situation.site, ahead.situation.timeline, plan_course(ahead)
    subtitle = _SUBTITLE(
        start=timeline.moment(), cost=money(ahead.cost, site.currency), hours=timeline.steps * timeline.hours
    )
    report = Report(site.name, subtitle.render(language), language)
    report.timeline(overview(course, language))
    report.warnings(notice.render(language) for notice in ahead.notices)
    report.heading("Chart of the plan")
    report.figure(plan_figure(ahead, course, language))
    report.write(path)
