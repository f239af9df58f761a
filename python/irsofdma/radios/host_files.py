"""What a USRP on USB needs of its host. Only files are read: no driver is loaded, and no device sought."""

import os
import re
import sys
from pathlib import Path

from ..checks import RunError
from .models import Model

PREFIXES = (sys.base_prefix, "/usr", "/usr/local", "/opt/homebrew", "/opt/local")
RULE_FOLDERS = ("/etc/udev/rules.d", "/run/udev/rules.d", "/usr/lib/udev/rules.d", "/lib/udev/rules.d")
_FIRMWARE = "usrp_b200_fw.hex"
_PACKAGE = "on Debian and Ubuntu, `sudo apt install uhd-host`"
_ETTUS = re.compile(r'^[^#\n]*idVendor\}\s*==\s*"2500".*', re.MULTILINE)


def _image_folders() -> list[Path]:
    """UHD looks no further than the first folder of UHD_IMAGES_DIR that exists."""
    for name in os.environ.get("UHD_IMAGES_DIR", "").split(os.pathsep):
        if os.path.isdir(name):
            return [Path(name)]
    prefixes = [os.environ["UHD_PKG_PATH"]] if os.environ.get("UHD_PKG_PATH") else PREFIXES
    shared = [Path(prefix, "share/uhd") for prefix in prefixes]
    return [folder for root in shared for folder in (root / "images", *root.glob("*/images"))]


def check_firmware(model: Model) -> str:
    """The host loads both images into the radio after each power-up."""
    names, folders = (_FIRMWARE, f"usrp_{model.name.lower()}_fpga.bin"), _image_folders()
    lacking = {
        folder: [name for name in names if not os.access(folder / name, os.R_OK)] for folder in folders
    }
    best = min(lacking, key=lambda folder: (len(lacking[folder]), not os.path.isdir(folder)))
    if not lacking[best]:
        return str(best)
    where = f"'{best}'" if os.path.isdir(best) else "UHD's usual folders"
    raise RunError(
        f"no {' or '.join(lacking[best])} in {where}, so UHD cannot start a {model.name}: run "
        f"`sudo uhd_images_downloader -t b2xx` ({_PACKAGE} first), or set UHD_IMAGES_DIR"
    )


def _rules() -> list[tuple[Path, str]]:
    """Return the udev rules that name Ettus's USB vendor, each with its file."""
    found = []
    for path in (path for folder in RULE_FOLDERS for path in sorted(Path(folder).glob("*.rules"))):
        if os.path.isfile(path) and os.access(path, os.R_OK):
            text = path.read_text(errors="replace").replace("\\\n", " ")
            found += [(path, rule) for rule in _ETTUS.findall(text)]
    return found


def _is_member(group: str) -> bool:
    import grp  # Unix only

    try:
        return grp.getgrnam(group).gr_gid in (os.getegid(), *os.getgroups())
    except KeyError:
        return False


def check_permissions() -> str:
    if sys.platform != "linux" or os.geteuid() == 0:
        return "no udev rule is needed"
    cure = f"install UHD's udev rule ({_PACKAGE}), and plug the radio in again"
    for path, rule in _rules():
        group = re.search(r'GROUP\s*:?=\s*"([^"]+)"', rule)
        if re.search(r'MODE\s*:?=\s*"\d*[67]"', rule) or (group and _is_member(group[1])):
            return str(path)
        if "uaccess" in rule or "ID_SOFTWARE_RADIO" in rule:
            return f"{path}, for a user at this computer's own screen"
        if group:
            cure = f"run `sudo usermod -aG {group[1]} $USER` for the rule in '{path}', and log in again"
    raise RunError(f"no udev rule lets you open a USRP on USB: {cure}")
