"""The blows as one self-contained page."""

import numpy as np
from matplotlib.axes import Axes

from vo2mask.report import figures, page
from vo2mask.report.figures import BLUE, GREY, ORANGE, Plot
from vo2mask.spirometry.blow import Blow, curve
from vo2mask.spirometry.exhalations import Span
from vo2mask.spirometry.session import Session
from vo2mask.spirometry.trace import MOVING_L_S

_TALL = (5.2, 3.8)
_MOST_CURVES = 24
_MOST_POINTS = 2000


def html(session: Session) -> str:
    panels = [_flow_volume(session), _volume_time(session)] if session.blows else []
    panels += [_whole_trace(session), *([_quiet_loops(session)] if session.breaths else [])]
    return page.render("spirometry.html", session=session, result=session.summary(), panels=panels)


def _styled(session: Session) -> list[tuple[Blow, dict]]:
    """The best blow comes last, to lie on top. Each kind of line is named once."""
    best, named, styled = session.best_blow, set(), []
    others = [blow for blow in session.blows if blow is not best][:_MOST_CURVES]
    for blow in [*others, *filter(None, [best])]:
        kind = "Faulty" if blow.faults else "Best" if blow is best else "Acceptable"
        colour = {"Best": BLUE, "Acceptable": "#9aa5b1", "Faulty": ORANGE}[kind]
        label = None if kind in named else kind
        styled.append((blow, {"color": colour, "lw": 1.9 if blow is best else 1, "label": label}))
        named.add(kind)
    return styled


def _loop(axes: Axes, session: Session, span: Span, style: dict) -> None:
    """An exhalation and, if the tube saw it, the inhalation that follows."""
    trace = session.trace
    after = trace.smooth_l_s[span.last : span.last + round(10 / trace.period_s)]
    inhaling = np.maximum.accumulate(after < -MOVING_L_S)
    over = np.maximum.accumulate((inhaling & (after > 0)) | (after > MOVING_L_S))
    last = span.last + int(np.flatnonzero(inhaling & ~over).max(initial=0))
    _, flow_l_s, volume_l = curve(trace, Span(span.first, last))
    step = 1 + flow_l_s.size // _MOST_POINTS
    axes.plot(volume_l[::step], flow_l_s[::step], **style)


def _flow_volume(session: Session) -> Plot:
    with figures.panel("Volume exhaled (L)", "Flow (L/s)", _TALL) as axes:
        axes.axhline(0, color=GREY, linewidth=0.8)
        for blow, style in _styled(session):
            _loop(axes, session, blow.span, style)
        figures.legend(axes)
        return Plot("Flow–volume", figures.inline(axes), "A good blow peaks sharply and early.")


def _volume_time(session: Session) -> Plot:
    with figures.panel("Time from time zero (s)", "Volume exhaled (L)", _TALL) as axes:
        axes.axvline(1, color=GREY, linewidth=0.8, linestyle="--")
        for blow, style in _styled(session):
            time_s, _, volume_l = curve(session.trace, blow.span)
            step = 1 + time_s.size // _MOST_POINTS
            axes.plot(time_s[::step] - blow.time_zero_s, volume_l[::step], **style)
        figures.legend(axes)
        note = "FEV₁ is read at the dashed line. A good blow ends level."
        return Plot("Volume–time", figures.inline(axes), note)


def _quiet_loops(session: Session) -> Plot:
    with figures.panel("Volume exhaled (L)", "Flow (L/s)") as axes:
        axes.axhline(0, color=GREY, linewidth=0.8)
        for span in session.breaths[:_MOST_CURVES]:
            _loop(axes, session, span, {"color": BLUE, "lw": 1, "alpha": 0.6})
        note = "Inhalation, below the line, needs a two-way tube."
        return Plot("Unforced breaths", figures.inline(axes), note)


def _whole_trace(session: Session) -> Plot:
    with figures.panel("Time (s)", "Flow (L/s)") as axes:
        figures.trace(axes, session.trace.time_s, session.trace.flow_l_s)
        return Plot("The whole recording", figures.inline(axes))
