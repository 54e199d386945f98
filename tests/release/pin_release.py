"""Stores what this version promises in tests/release/VERSION. Run it once, on a release:

PYTHONPATH=tests ./run python tests/release/pin_release.py
"""

import json
import os
import shutil
from pathlib import Path
from unittest import mock

from gnuradio import oddm_pce as oddm
from gnuradio.oddm_pce.cli.main import COMMANDS, main
from gnuradio.oddm_pce.simulation.driver import Driver
from support import release


def store(name, entries):
    """JSON with a line for each entry."""
    lines = ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
    Path(name).write_text(f"{{\n{lines}\n}}\n")


def run(*words, status=0):
    assert main(words) == status, words


def run_until_interrupted(*words, frames):
    wait = Driver.wait

    def interrupted(driver):
        if driver.progress()[0] >= frames:
            raise KeyboardInterrupt
        return wait(driver)

    with mock.patch.object(Driver, "wait", interrupted):
        run(*words, status=130)


folder = release.RELEASES / oddm.__version__
folder.mkdir()
os.chdir(folder)

names = {
    f"{path}:{name}": release.describe(getattr(release.module(path), name))
    for path, listed in release.public_names().items()
    for name in listed
}
# A name that stands in several modules is described once.
for key in names:
    first = next(other for other in names if other.split(":")[1] == key.split(":")[1])
    if first != key and names[first] == names[key]:
        names[key] = first
store("names.json", names)
store("flags.json", {command: release.flags(command) for command in COMMANDS})
store("blocks.json", release.grc_blocks())
# counts_gcc14.json holds the known-channel links that differ when this is run on Debian 13.
store("counts.json", {json.dumps(link): release.error_counts(link) for link in release.links()})

shutil.copytree(release.ROOT / "examples", "examples", ignore=shutil.ignore_patterns(".*", "cpp"))

Path("recordings").mkdir()
Path("sent").write_bytes(release.FILE)
for name in ("pair.sigmf-meta", "archive.sigmf", "sound.wav", "raw.cs16"):
    run("send", "sent", f"recordings/{name}", "--datatype", "cs16", *release.SMALL_BURST)
run("send", "sent", "recordings/default.cs8")
faults = ["--channel", "epa", "--snr", "20", "--cfo", "5k", "--out-datatype", "cs16"]
run("impair", "recordings/pair.sigmf-meta", "recordings/impaired.sigmf-meta", *faults)
run("receive", "recordings/impaired.sigmf-meta", "sent", "--force", "--json", "report.json")
Path("sent").unlink()

Path("results").mkdir()
for name, words in {"plain": release.PLAIN_RUN, "importance": release.IMPORTANCE_RUN}.items():
    run("ber", *words, "--out", f"results/{name}.json")
    run_until_interrupted("ber", *words, "--out", f"results/{name}-unfinished.json", frames=20)
