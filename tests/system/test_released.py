"""Release 0.1.0's interface, designs and waveforms. Additions pass; a removal or a change does not."""

from pathlib import Path

import pytest
import yaml

import fingerprints
import interface

ROOT = Path(__file__).parents[2]
RELEASED = yaml.safe_load((ROOT / "tests/stored/v1/interface.yml").read_text())
DESIGNS = yaml.safe_load((ROOT / "tests/stored/v1/fingerprints.yml").read_text())


@pytest.fixture(scope="module")
def objects(tmp_path_factory):
    return interface.examples(tmp_path_factory.mktemp("blocks"))


def assert_kept(section, now):
    missing = {
        name: sorted(set(words) - set(now[name])) if name in now else ["all of it"]
        for name, words in RELEASED[section].items()
    }
    assert not {name: words for name, words in missing.items() if words}


def positional(words):
    return words[: words.index("*")] if "*" in words else words


def test_every_released_call_still_means_the_same(objects):
    now = interface.calls(objects)
    assert_kept("calls", {name: [*words, "*"] for name, words in now.items()})
    for name, words in RELEASED["calls"].items():
        assert positional(now[name])[: len(positional(words))] == positional(words), name
        assert all("=" in word or word[0] == "*" for word in set(now[name]) - set(words)), name


@pytest.mark.parametrize("section", ["attributes", "ports", "tags"])
def test_names_attributes_ports_and_tags(objects, section):
    assert_kept(section, getattr(interface, section)(objects))


def test_scenario_keys_and_presets():
    assert_kept("scenarios", interface.scenarios())


def test_commands_and_flags():
    now = interface.commands()
    assert_kept("commands", now)
    for name, words in RELEASED["commands"].items():
        assert not [word for word in set(now[name]) - set(words) if word.endswith("required")], name


def test_grc_blocks():
    assert_kept("grc", interface.grc_blocks(ROOT / "grc"))


@pytest.mark.parametrize("stored", DESIGNS, ids=lambda stored: str(stored["case"]))
def test_designs_waveforms_and_seeded_draws(stored):
    for name, numbers in fingerprints.of_case(stored["case"]).items():
        # Single precision moves a fingerprint by 1e-7, and one wrong entry in 10,000 by 1e-2.
        assert numbers == pytest.approx(stored[name], abs=1e-5), name
