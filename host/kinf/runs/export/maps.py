"""GPX 1.1 and KML 2.2: the track of a model that has positions."""

import math
import re
from pathlib import Path
from xml.sax.saxutils import escape

import numpy as np

from kinf import __version__
from kinf.base.errors import KinfError
from kinf.files.output import replacing
from kinf.runs.export.rows import Rows

_LONGEST_LOSS = 1.0  # seconds that a line may bridge
_DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'
_NOT_XML = re.compile(r"[\x00-\x1f\ud800-\udfff\ufffe\uffff]")


def _title(rows: Rows) -> str:
    return escape(_NOT_XML.sub("\ufffd", rows.path.stem))


def _segments(rows: Rows, kind: str) -> list[np.ndarray]:
    """Unbroken stretches, as rows of t, latitude, longitude and altitude."""
    # A user's own states may be named lat and lon, in any unit, so names do not tell.
    runs = [run for run in rows.runs if "gnss" in run.model.sensors()]
    if not runs:
        names = dict.fromkeys(run.model.document.get("preset", "a model of your own") for run in rows.runs)
        raise KinfError(
            f"{kind} needs positions, which track and the ins presets have, but {rows.path} is a log of "
            f"{' and '.join(names)}: export it as .csv or .npz"
        )
    segments = []
    for run in runs:
        columns = run.estimates()
        table = np.column_stack([columns[name] for name in ("t", "lat", "lon", "alt")])
        kept = np.flatnonzero((np.abs(table[:, 1]) <= 90) & np.isfinite(table[:, 2]))
        table = table[kept]
        table[:, 2] = (table[:, 2].round(9) + 180) % 360 - 180  # GPX has no +180
        lost = (np.diff(run.number[kept]) > 1) & (np.diff(table[:, 0]) > _LONGEST_LOSS)
        segments += np.split(table, np.flatnonzero(lost | (np.diff(kept) > 1)) + 1) if len(kept) else []
    if not segments:
        raise KinfError(f"{kind} needs positions, but the filter in {rows.path} never had a fix")
    return segments


def write_gpx(rows: Rows, out: Path) -> int:
    """A log has no date, so `t` goes in an extension, and not in `time`."""
    segments = _segments(rows, "GPX")
    with replacing(out) as stream:
        stream.write(
            f'{_DECLARATION}<gpx version="1.1" creator="kinf {__version__}" xmlns="http://www.topografix.com/GPX/1/1" '
            f'xmlns:kinf="urn:kinf">\n<trk><name>{_title(rows)}</name>\n'
        )
        for segment in segments:
            stream.write("<trkseg>\n")
            for t, lat, lon, alt in segment.tolist():
                height = f"<ele>{alt:.3f}</ele>" if math.isfinite(alt) else ""
                stream.write(
                    f'<trkpt lat="{lat:.9f}" lon="{lon:.9f}">{height}'
                    f"<extensions><kinf:t>{t!r}</kinf:t></extensions></trkpt>\n"
                )
            stream.write("</trkseg>\n")
        stream.write("</trk>\n</gpx>\n")
    return sum(map(len, segments))


def write_kml(rows: Rows, out: Path) -> int:
    segments = _segments(rows, "KML")
    with replacing(out) as stream:
        stream.write(
            f'{_DECLARATION}<kml xmlns="http://www.opengis.net/kml/2.2">\n<Placemark><name>{_title(rows)}</name>\n'
            "<Style><LineStyle><color>ffd67828</color><width>3</width></LineStyle></Style>\n<MultiGeometry>\n"
        )
        for segment in segments:
            shape = "LineString" if len(segment) > 1 else "Point"
            stream.write(f"<{shape}><coordinates>\n")
            for _, lat, lon, alt in segment.tolist():
                stream.write(f"{lon:.9f},{lat:.9f}" + (f",{alt:.3f}\n" if math.isfinite(alt) else "\n"))
            stream.write(f"</coordinates></{shape}>\n")
        stream.write("</MultiGeometry>\n</Placemark>\n</kml>\n")
    return sum(map(len, segments))
