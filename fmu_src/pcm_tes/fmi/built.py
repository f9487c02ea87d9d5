"""Open an FMU that pcm-tes built, without running any of its code."""

import zipfile
import zlib
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, fromstring

from ..errors import PcmError

BUILD_ONE = "Build one with: pcm-tes build"


def read_description(fmu: Path) -> Element:
    """The root of modelDescription.xml. Any file but one of our FMUs is refused."""
    if not fmu.is_file():
        cause = "is not a file" if fmu.exists() else "no such file"
        raise PcmError(f"{fmu}: cannot be read: {cause}. {BUILD_ONE}")
    try:
        with zipfile.ZipFile(fmu) as archive:
            description = fromstring(archive.read("modelDescription.xml"))
    except OSError as error:
        raise PcmError(f"{fmu}: cannot be read: {error.strerror or error}") from error
    except (zipfile.BadZipFile, zlib.error, KeyError, ParseError, RuntimeError) as error:
        raise PcmError(f"{fmu}: is damaged, or is not an FMU ({error}).") from error
    is_ours = description.get("generationTool", "").startswith("pcm-tes ")
    if not is_ours or description.find("CoSimulation") is None:
        raise PcmError(f"{fmu}: is not a pcm-tes FMU: it was not built by pcm-tes. {BUILD_ONE}")
    return description
