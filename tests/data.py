"""Where the tests' cases come from."""

import json
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
CASES = ROOT / "tests" / "cases"
RTS_PLF = CASES / "rts-plf"

# Unit A serves bus 2 over one 80 MW line, so the line overloads exactly when A is up: with probability 0.9.
TWO_BUSES = {
    "buses.csv": "bus,name,area,base_kv,peak_load_mw\n1,Plant,West,138,0\n2,Town,East,138,120\n",
    "branches.csv": "from_bus,to_bus,x_pu,rating_mva\n1,2,0.1,80\n",
    "generators.csv": "unit,bus,capacity_mw,forced_outage_rate\nA,1,100,0.1\nB,2,50,0.2\n",
}
SMALL_MATPOWER = """function mpc = small
mpc.version = '2';
mpc.baseMVA = 100;
% bus type Pd Qd Gs Bs area Vm Va kV zone Vmax Vmin
mpc.bus = [
\t1\t3\t0\t0\t0\t0\t1\t1\t0\t138\t1\t1.1\t0.9;
\t2\t1\t90\t10\t0\t0\t1\t1\t0\t138\t1\t1.1\t0.9;
\t3\t2\t0\t0\t0\t0\t2\t1\t0\t138\t1\t1.1\t0.9;
];
mpc.gen = [
\t1\t60\t0\t50\t-50\t1.02\t100\t1\t100\t0;
\t3\t30\t0\t50\t-50\t1.01\t100\t1\t40\t0;
\t3\t0\t0\t50\t-50\t1.01\t100\t1\t20\t0;
];
mpc.branch = [
\t1\t2\t0.01\t0.1\t0\t70\t0\t0\t0\t0\t1\t-360\t360;
\t2\t3\t0.01\t0.1\t0\t70\t0\t0\t0\t0\t1\t-360\t360;
\t1\t3\t0.01\t0.1\t0\t0\t0\t0\t0\t0\t1\t-360\t360;
];
mpc.gentype = {'ST'; 'GT'; 'PV'};
mpc.genfuel = {'ng'; 'ng'; 'solar'};
mpc.bus_name = {
\t'O''NEIL % 1';
\t'B; [x]';
\t'C';
};
"""


def shared(name):
    """A third-party file that is not part of the project."""
    path = ROOT.parent / "shared" / name
    if not path.exists():
        pytest.skip(f"needs the third-party file ../shared/{name}")
    return path


def plf_reference(scale):
    return json.loads((RTS_PLF / "expected.json").read_text())[scale]


def sources(files):
    from engine.formats import Source

    return [Source(name, text if isinstance(text, bytes) else text.encode()) for name, text in files.items()]


def read(files, **options):
    from engine.formats import ReadOptions, read_sources

    return read_sources(sources(files), ReadOptions(**options))


def write(folder, files):
    folder.mkdir(exist_ok=True)
    for source in sources(files):
        (folder / source.name).write_bytes(source.content)
    return folder


def codes(outcome):
    return {finding.code for finding in outcome.findings}
