"""What files of geodetic software share: the names of reference frames, and dates."""

from __future__ import annotations

import calendar
import re

from ....core.crs.epoch import checked_epoch
from ....core.crs.system import read_system

# Geocentric CRSs. An IGS frame that an older PROJ lacks is the ITRF that it realises.
_CODES = {
    **{f"ITRF{88 + n}": (4910 + n,) for n in range(7)},
    **{f"ETRF{89 + n}": (7914 + 2 * n,) for n in range(6)},
    **{"ITRF96": (4917,), "ITRF97": (4918,), "ITRF00": (4919,), "ITRF05": (4896,)},
    **{"ITRF08": (5332,), "ITRF14": (7789,), "ITRF20": (9988,)},
    **{"ETRF96": (7926,), "ETRF97": (7928,), "ETRF00": (7930,), "ETRF05": (8397,)},
    **{"ETRF14": (8401,), "ETRF20": (10569,), "ETRS89": (4936,), "CHTRS95": (4932,)},
    **{"IGS97": (9001,), "IGS00": (9004,), "IGB00": (9007,), "IGS05": (9010,)},
    **{"IGS08": (6934,), "IGB08": (9015,), "IGS14": (8227,), "IGB14": (9378, 7789)},
    **{"IGS20": (10176, 9988), "IGB20": (10783, 9988), "IGC20": (9988,)},
    **{"WGS84": (4978,), "GDA94": (4938,), "GDA20": (7842,)},
}
_FRAME = re.compile(
    r"(?<![A-Z])([IE]TRF|ETRS|CHTRS|IG[SBC]|WGS|GDA)[- ]{0,3}(?:19|20)?([0-9]{2})(?![0-9A-Z])"
)


def frames_in(text: str) -> set[str]:
    """The geocentric CRSs of the frames that a text names, as in IGb14, ITRF2008 or WGS - 84."""
    names = {"".join(parts) for parts in _FRAME.findall(text.upper())}
    choices = ([f"EPSG:{code}" for code in _CODES[name]] for name in names & _CODES.keys())
    return {next(filter(read_system, codes), codes[0]) for codes in choices}


def decimal_year(year: int, days: float) -> float:
    """The epoch that lies so many days after the start of a year."""
    return checked_epoch(year + days / (365 + calendar.isleap(year)))
