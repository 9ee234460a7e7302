"""``lundweights plugin``."""

import re
import tempfile
from pathlib import Path

from lundweights.errors import InputError
from lundweights.files import Outputs, PathLike
from lundweights.generator import plugin_build
from lundweights.generator.plugin_build import RECORDER, STAMP
from lundweights.generator.plugins import DEFAULT_FOLDER, VARIABLE
from lundweights.reports.result import Result
from lundweights.weights.versions import version_text


def plugin(
    folder: PathLike | None = None,
    *,
    pythia_config: PathLike | None = None,
    archive: PathLike | None = None,
) -> Result:
    """Build the recording plugin, and return the card lines that load it.

    Parameters
    ----------
    folder
        Where to put it. By default, where `generate` looks for it.
    pythia_config
        The ``pythia8-config`` of the Pythia to build for. By default it is built for the wheel.
    archive
        The wheel's source archive, which has its headers. By default pip fetches it.
    """
    for_wheel = pythia_config is None
    if not for_wheel and (folder is None or archive is not None):
        raise InputError("--pythia-config needs a folder DIR to build in, and takes no --archive.")
    place = Path(folder or DEFAULT_FOLDER).absolute()
    if odd := re.search(r"[\s,{}]|::", str(place)) if folder else None:
        raise InputError(f"{place}: a card line cannot hold {odd[0]!r}. Name another folder.")
    if pythia_config is None:
        target = plugin_build.wheel_target(None if archive is None else Path(archive))
    else:
        target = plugin_build.installed_target(Path(pythia_config))
    version = version_text(target.version())
    try:
        place.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{place}: cannot be created: {error.strerror}.") from None
    with tempfile.TemporaryDirectory() as scratch:
        built = plugin_build.compile_libraries(target, Path(scratch), powheg=for_wheel)
        with Outputs(*(place / library.name for library in built), place / STAMP) as outputs:
            for library in built:
                outputs.open(place / library.name).write(library.read_bytes())
            stamp = plugin_build.wheel_stamp() if for_wheel else f"Pythia {version}\n"
            outputs.open_text(place / STAMP).write(stamp)
    lines = [
        f"Init:plugins += {{{place / RECORDER}::LundRecorder}}",
        "LundRecorder:file = run.record",
    ]
    text = [f"Built for Pythia {version}. In your own program's card, write:", "", *lines]
    if for_wheel:
        how = "from now on" if place == DEFAULT_FOLDER else f"with {VARIABLE}={place}"
        text += ["", f"`lundweights generate` uses it {how}."]
    content = {"library": str(place / RECORDER), "pythia": version, "card_lines": lines}
    return Result("plugin", content, "\n".join(text))
