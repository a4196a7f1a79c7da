"""The files that lie beside a cloud: its waveforms and its index."""

from __future__ import annotations

import shutil
from pathlib import Path
from typing import Any

from ...solver import FitWarning
from ...solver.messages import say

_WAVEFORMS = (".wdp", ".wdz")  # as the specification has them, and as LAStools packs them


def carry_companions(path: str, header: Any, output: str, draft: Path) -> list[FitWarning]:
    """Copy the waveforms to the output's draft, and remove what belonged to an earlier output."""
    source, final = Path(path).resolve(), Path(output).resolve()
    is_wanted = header.global_encoding.waveform_data_packets_external and (
        "wavepacket_index" in header.point_format.dimension_names
    )
    names = (source.with_suffix(s) for suffix in _WAVEFORMS for s in (suffix, suffix.upper()))
    waveforms = next((name for name in names if is_wanted and name.is_file()), None)
    if source.with_suffix("") != final.with_suffix(""):  # or the two clouds share them
        if waveforms:
            shutil.copyfile(waveforms, draft.with_suffix(waveforms.suffix.lower()))
        if final.exists():
            final.with_suffix(".lax").unlink(missing_ok=True)
    if waveforms or not is_wanted:
        return []
    message = say(
        "The points refer to waveforms in {0}.wdp, which is not beside them. Copy that file "
        "beside the output, as {1}.wdp.",
        source.stem,
        final.stem,
    )
    return [FitWarning("attributes", message)]
