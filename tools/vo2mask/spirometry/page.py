"""The blows as one self-contained page."""

import numpy as np

from vo2mask.report import page
from vo2mask.report.figures import BLUE, GREY, ORANGE, SILVER, WIDE, Chart, Plot
from vo2mask.spirometry.blow import Blow, curve
from vo2mask.spirometry.exhalations import Span
from vo2mask.spirometry.session import Session
from vo2mask.spirometry.trace import MOVING_L_S

_TALL = (WIDE[0], 325)
_MOST_CURVES = 24
_MOST_POINTS = 2000


def html(session: Session) -> str:
    panels = [_flow_volume(session), _volume_time(session)] if session.blows else []
    panels += [_whole_trace(session), *([_quiet_loops(session)] if session.breaths else [])]
    return page.render("spirometry.html", session=session, result=session.summary(), panels=panels)


def _styled(session: Session) -> list[tuple[Blow, dict]]:
    """The best blow comes last, to lie on top."""
    best, styled = session.best_blow, []
    others = [blow for blow in session.blows if blow is not best][:_MOST_CURVES]
    for blow in [*others, *filter(None, [best])]:
        kind = "Faulty" if blow.faults else "Best" if blow is best else "Acceptable"
        colour = {"Best": BLUE, "Acceptable": SILVER, "Faulty": ORANGE}[kind]
        width = 2.3 if blow is best else 1.2
        styled.append((blow, {"colour": colour, "width": width, "label": kind}))
    return styled


def _loop(chart: Chart, session: Session, span: Span, style: dict) -> None:
    """An exhalation and, if the tube saw it, the inhalation that follows."""
    trace = session.trace
    after = trace.smooth_l_s[span.last : span.last + round(10 / trace.period_s)]
    inhaling = np.maximum.accumulate(after < -MOVING_L_S)
    over = np.maximum.accumulate((inhaling & (after > 0)) | (after > MOVING_L_S))
    last = span.last + int(np.flatnonzero(inhaling & ~over).max(initial=0))
    _, flow_l_s, volume_l = curve(trace, Span(span.first, last))
    step = 1 + flow_l_s.size // _MOST_POINTS
    chart.line(volume_l[::step], flow_l_s[::step], **style)


def _flow_volume(session: Session) -> Plot:
    chart = Chart("Volume exhaled (L)", "Flow (L/s)", _TALL)
    chart.horizontal(0, GREY)
    for blow, style in _styled(session):
        _loop(chart, session, blow.span, style)
    return chart.plot("Flow–volume", "A good blow peaks sharply and early.")


def _volume_time(session: Session) -> Plot:
    chart = Chart("Time from time zero (s)", "Volume exhaled (L)", _TALL)
    chart.vertical(1, GREY, dashed=True)
    for blow, style in _styled(session):
        time_s, _, volume_l = curve(session.trace, blow.span)
        step = 1 + time_s.size // _MOST_POINTS
        chart.line(time_s[::step] - blow.time_zero_s, volume_l[::step], **style)
    return chart.plot("Volume–time", "FEV₁ is read at the dashed line. A good blow ends level.")


def _quiet_loops(session: Session) -> Plot:
    chart = Chart("Volume exhaled (L)", "Flow (L/s)")
    chart.horizontal(0, GREY)
    for span in session.breaths[:_MOST_CURVES]:
        _loop(chart, session, span, {"colour": BLUE, "width": 1.2, "opacity": 0.6})
    return chart.plot("Unforced breaths", "Inhalation, below the line, needs a two-way tube.")


def _whole_trace(session: Session) -> Plot:
    chart = Chart("Time (s)", "Flow (L/s)")
    chart.trace(session.trace.time_s, session.trace.flow_l_s)
    return chart.plot("The whole recording")
