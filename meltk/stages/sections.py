"""The stage that finds the sections."""

from typing import Any, Unpack

from meltk import corrections
from meltk.bundle import Bundle
from meltk.form import Sections
from meltk.io import readers
from meltk.io.files import PathLike
from meltk.io.layout import Layout
from meltk.options import SectionOptions
from meltk.runtime import report
from meltk.runtime.params import Params
from meltk.stages import making
from meltk.stages.shared import layout_for, record_of, say_if_beyond, stored
from meltk.stages.track import check as check_tracking
from meltk.stages.track import tracked


def check(sections: object = None, **options: Any) -> tuple[Layout, dict[str, Any]]:
    """Return how to read a file, and the options for `track`."""
    layout = layout_for(options, sections)
    check_tracking(**options)
    return layout, options


def sections(
    bundle: Bundle,
    *,
    sections: PathLike | Sections | None = None,
    **options: Unpack[SectionOptions],
) -> Bundle:
    """Add the sections, which begin on bar lines. The headings of any words name them.

    Parameters
    ----------
    bundle
        A bundle, or a file.
    sections
        Sections to take: `Sections`, or a file with a start, an end and a name in each row.
    **options
        `lyrics` and its options are as for `track`. The others go to it, if the melody has to be
        made. With a file of sections, those of `read_melody`.

    Examples
    --------
    >>> len(stages.sections("song.wav").sections)
    1
    """
    from meltk import sections as finding  # which most commands need not load
    from meltk.stages.piece import piece_in

    layout, tracking = check(sections, **options)
    given = None if sections is None else readers.read_sections(sections, layout, bundle.end)
    bundle = tracked(bundle, tracking)
    if given is None and bundle.is_given("sections"):
        report.warn("the sections that are found replace those that were given")
    bundle = making.completed(bundle, "chords", "notes")
    song = piece_in(bundle).song(bundle)
    if given is None:
        return stored(
            bundle, record_of("sections", "likeness", Params()), "sections", finding.find(song)
        )
    say_if_beyond(bundle, "sections", given[-1].start)
    if corrections.affect(bundle, "sections"):
        report.warn("the sections that have been corrected stay, over the given ones")
    if len(barred := finding.on_bar_lines(given, song.lines)) < len(given):
        report.warn(
            f"{len(given) - len(barred)} of the sections hold no whole bar, and are left out"
        )
    return stored(bundle, record_of("sections", "given", Params()), "sections", barred)
