"""Writes down the interface and the seeded packets of whichever simharq Python imports.

    PYTHONPATH=CHECKOUT:CHECKOUT/analysis python tests/released/record.py FOLDER

The data beside this file is that of commit 1611ea6. Record only from a released commit.
"""

import json
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

import simharq
from released import seeds, surface


def seeded_case(changes):
    scenario = seeds.scenario_of(changes)
    on_batch = seeds.observed_unless_refused(scenario, "packets", "batch") is not None
    return seeds.observed(scenario, "events", engine="simpy") | {"on_batch": on_batch}


def seeded():
    return {
        **{name: seeded_case(changes) for name, changes in seeds.CASES.items()},
        **{f"rare: {name}": seeds.estimates(changes) for name, changes in seeds.RARE.items()},
        **{
            f"long: {name}": seeds.observed(seeds.scenario_of(changes), "summary")
            for name, changes in seeds.LONG.items()
        },
        **{f"hook: {name}": seeds.hooked(name) for name in seeds.HOOKS},
        **{f"bundled: {name}": seeds.bundled(name) for name in simharq.scenarios()},
    }


def reproduce_keys(folder):
    _, printed = surface.command("reproduce", "--packets", "2000", "--out", folder, "--json")
    return set(surface.json_keys("$", json.loads(printed)))


def record(folder):
    with tempfile.TemporaryDirectory() as scratch, tempfile.TemporaryDirectory() as paper:
        facts = {
            "names": surface.names(),
            "flags": surface.flags(),
            "outputs": surface.outputs(scratch),
            "reproduce": reproduce_keys(paper),
        }
    for name, lines in facts.items():
        (folder / f"{name}.txt").write_text("\n".join(sorted(lines)) + "\n", encoding="utf-8")
    rows = (f"{json.dumps(name)}: {json.dumps(seen)}" for name, seen in seeded().items())
    (folder / "seeds.json").write_text("{\n" + ",\n".join(rows) + "\n}\n")


if __name__ == "__main__":
    print(f"Recording {Path(simharq.__file__).parent}")
    record(Path(sys.argv[1]))
