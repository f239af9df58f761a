"""What a B2xx needs of its host, in folders of the tests' own."""

import grp
import os
import sys

import pytest
from gnuradio.irsofdma.cli import main
from gnuradio.irsofdma.radios import host_files

import fake_uhd

RULE = 'SUBSYSTEMS=="usb", ATTRS{idVendor}=="2500", ATTRS{idProduct}=="0020", '
pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="udev is Linux's")


@pytest.fixture(autouse=True)
def bare_host(monkeypatch, tmp_path):
    monkeypatch.setattr(host_files, "PREFIXES", [tmp_path])
    monkeypatch.setattr(host_files, "RULE_FOLDERS", [tmp_path, tmp_path / "absent"])
    monkeypatch.setattr(os, "geteuid", lambda: 1000)
    for name in ("UHD_IMAGES_DIR", "UHD_PKG_PATH"):
        monkeypatch.delenv(name, raising=False)
    fake_uhd.install(monkeypatch.setattr, type("Radio", (fake_uhd.B210,), {"has_firmware": False}))


def notes(capfd, model="b210"):
    assert main(["doctor", "b210", "--radio", model]) == 0
    return "\n".join(line for line in capfd.readouterr().out.splitlines() if line.startswith("note"))


@pytest.mark.parametrize("folder", ["share/uhd/images", "share/uhd/4.3.0/images"])
def test_doctor_names_each_missing_image(capfd, monkeypatch, tmp_path, folder):
    assert "uhd_images_downloader" in notes(capfd) and not notes(capfd, "x310")
    (tmp_path / folder).mkdir(parents=True)
    (tmp_path / folder / "usrp_b200_fw.hex").write_text(":")
    assert "no usrp_b210_fpga.bin in" in notes(capfd)
    (tmp_path / folder / "usrp_b210_fpga.bin").write_text("0")
    assert "firmware" not in notes(capfd) and "usrp_b200_fpga.bin" in notes(capfd, "b200")
    monkeypatch.setenv("UHD_IMAGES_DIR", str(tmp_path))
    assert f"in '{tmp_path}'" in notes(capfd)


@pytest.mark.parametrize(
    ("rule", "cure"),
    [
        ("", "install UHD's udev rule"),
        (f'# {RULE}MODE:="0666"', "install UHD's udev rule"),
        (f'{RULE}MODE:="0660", GROUP:="no-such-group"', "usermod -aG no-such-group"),
        (f'{RULE}MODE:="0660", GROUP="OWN"', None),
        (f'{RULE}\\\n MODE:="0666"', None),
        (f'{RULE}TAG+="uaccess"', None),
    ],
)
def test_doctor_reads_the_udev_rules(capfd, monkeypatch, tmp_path, rule, cure):
    groups = {"OWN": grp.struct_group(("OWN", "", os.getegid(), []))}
    monkeypatch.setattr(grp, "getgrnam", groups.__getitem__)
    (tmp_path / "60-uhd.rules").write_bytes(b"# \xff\n" + rule.encode())
    (tmp_path / "broken.rules").symlink_to(tmp_path / "gone")
    printed = notes(capfd)
    assert cure in printed if cure else "permissions" not in printed


@pytest.mark.parametrize(("address", "is_told"), [("uhd:serial=FAKE", True), ("uhd:resource=FAKE", False)])
def test_a_station_that_finds_no_radio_says_what_the_host_lacks(capfd, address, is_told):
    assert main(["transmit", "b210", "--to", address]) == 1
    printed = capfd.readouterr().err
    assert "No devices found" in printed
    assert ("uhd_images_downloader" in printed) == ("udev rule" in printed) == is_told
