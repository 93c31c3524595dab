"""Workbooks, zips, limits, writing, and damaged files."""

import io
import random
import zipfile
from importlib.util import find_spec

import openpyxl
import pytest

import engine
from engine.formats import read_sources, source
from engine.formats.matpower_writing import matpower_text
from engine.formats.writing import case_sheets, outage_template, workbook_bytes, zipped_csv
from engine.network.summary import outage_coverage, summarise
from studies.demo import rts
from studies.demo.texas import matpower_folder
from tests.data import SMALL_MATPOWER, TWO_BUSES, codes, read, shared
from tests.engine.test_raw import raw
from tests.engine.test_series import CLEAN


def workbook(**sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append([cell[0] if isinstance(cell, tuple) else cell for cell in row])
            for column, cell in enumerate(row, 1):
                if isinstance(cell, tuple):
                    sheet.cell(sheet.max_row, column).number_format = cell[1]
    book.save(content)
    return content.getvalue()


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return content.getvalue()


def test_workbook_as_people_keep_it():
    rows = [
        ["Fleet of 2026"],
        [],
        ["Unit name", "Bus", "Pmax (MW)", "EFORd (%)"],
        ["A", 1, 100, (0.1, "0.0%")],
        [],
        ["B", 2.0, "50", 20],
    ]
    case = read({"fleet.xlsx": workbook(Sheet1=rows, Remarks=[["Checked in May"]])})
    assert case.content_hash() == read({"generators.csv": TWO_BUSES["generators.csv"]}).content_hash()
    assert {"title_rows", "unknown_table"} <= codes(case)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        (["A", "=50*2"], "no saved value"),
        (["A", "1,250"], "decimal or thousands"),
        (["A", "#REF!"], "not a number"),
        (["Total", 150], "sum of the other"),
    ],
)
def test_workbook_cells_that_would_be_misread_are_refused(row, cause):
    with pytest.raises(engine.CaseError, match=cause) as caught:
        read({"fleet.xlsx": workbook(generators=[["unit", "capacity_mw"], ["B", 1.234], row])})
    assert caught.value.findings[0].line == 3


def test_rates_that_may_be_percentages_are_questioned_and_can_be_stated():
    files = {"units.csv": "unit,MW,FOR\nA,100,0.5\nB,50,0.8\n"}
    assert "rates_unclear" in codes(read(files))
    assert read(files, rates="percent")["generators"]["forced_outage_rate"].tolist() == [0.005, 0.008]


def test_stated_encoding_is_used():
    content = "unit,capacity_mw\nГЭЦ,1\n".encode("cp1251")
    assert read({"generators.csv": content}, encoding="cp1251")["generators"]["unit"][0] == "ГЭЦ"


CONVERSIONS = """[PQ, PV, REF, NONE, BUS_I, BUS_TYPE, PD, QD, GS, BS, BUS_AREA, VM, ...
    VA, BASE_KV] = idx_bus;
[F_BUS, T_BUS, BR_R, BR_X] = idx_brch;
Vbase = mpc.bus(1, BASE_KV) * 1e3;  % in volts
mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / (Vbase^2 / (mpc.baseMVA * 1e6));
mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;
mpc.bus(:, QD) = mpc.bus(:, PD) * sin(acos(0.8));
fixed = 0;
if fixed
    mpc.gen(k, 9) = 0;
end
"""


def test_matpower_unit_conversions_are_applied():
    case = read({"small.m": SMALL_MATPOWER.replace("\t90\t", "\t180/2\t") + CONVERSIONS})
    assert (case["buses"]["peak_load_mw"][1], case["buses"]["peak_load_mvar"][1]) == pytest.approx((0.09, 0.054))
    assert case["branches"]["x_pu"][0] == pytest.approx(0.1 / 190.44)


@pytest.mark.parametrize(
    "statement",
    [
        "mpc.bus(2, 3) = 5;",
        "mpc.bus(:, 3) = rand(3, 1);",
        "mpc = scale_load(2, mpc);",
        "if 1",
        "x = __import__(1);",
        "mpc.bus(:, 3) = mpc.bus(:, 3) / 0;",
        "x = 9^9^9^9;",
    ],
)
def test_any_other_statement_is_refused_by_its_line(statement):
    with pytest.raises(engine.CaseError, match=r"small\.m, line 27: This is no known conversion"):
        read({"small.m": f"{SMALL_MATPOWER}{statement}\n"})


@pytest.mark.skipif(not find_spec("matpower"), reason="needs the matpower package")
def test_every_small_case_of_the_matpower_package_opens():
    loads = {
        path.stem: summarise(engine.read_case(path))["total_load_mw"]
        for path in matpower_folder().glob("case*.m")
        if path.stat().st_size < 3e5
    }
    assert len(loads) > 45 and loads["case69"] == pytest.approx(3.8021)


def awkward_case():
    files = {
        name: text.replace("Plant", "\"=1+1, 'x'\"").replace("Town", "-São 1.0") for name, text in TWO_BUSES.items()
    }
    files["branches.csv"] = f"from_bus,to_bus,circuit,x_pu,in_service\n1,2,@1,{0.1 + 0.2!r},1\n2,1,01,1.234,0\n"
    return read(
        files
        | {
            "loads.csv": CLEAN,
            "outages.csv": "unit,mttr_h\nA,40\n",
            "profiles.csv": CLEAN.replace("North,South", "A,B"),
        }
    )


@pytest.mark.parametrize(
    "make",
    [
        awkward_case,
        lambda: read({"case.raw": raw(35)}),
        lambda: read({"small.m": SMALL_MATPOWER}),
        lambda: engine.read_case(shared("cases/psse/sample_34.raw")),
    ],
)
def test_tables_and_workbook_read_back_to_the_same_hash(make):
    case = make()
    for name, writer in (("case.zip", zipped_csv), ("case.xlsx", workbook_bytes)):
        assert read({name: writer(case_sheets(case))}).part_hashes() == case.part_hashes()


def test_matpower_export_keeps_the_network():
    case = read_sources(rts.sources())
    back = read({"rts.m": matpower_text(case, "it's the RTS")})
    assert list(back["generators"]["unit"]) == list(case["generators"]["unit"])
    for ours, theirs in zip(summarise(case)["dc_flows"], summarise(back)["dc_flows"], strict=True):
        assert ours == pytest.approx(theirs)


def test_outage_template_can_be_filled_in_and_uploaded():
    book = openpyxl.load_workbook(io.BytesIO(workbook_bytes(outage_template(read({"small.m": SMALL_MATPOWER})))))
    book["outages"]["E2"], content = 0.125, io.BytesIO()
    book["outages"].append(["gone", None, None, None, 0.1])
    book.save(content)
    case = read({"small.m": SMALL_MATPOWER, "filled.xlsx": content.getvalue()})
    assert outage_coverage(case) == {"matched": ["1-1"], "defaulted": ["3-1", "3-2"], "unmatched": ["gone"]}
    assert "unknown_columns" not in codes(case)


@pytest.mark.parametrize("member", ["../buses.csv", "/etc/buses.csv", "a\\..\\..\\buses.csv", "C:/buses.csv"])
def test_zip_members_cannot_point_outside(member):
    with pytest.raises(engine.CaseError, match="outside the archive"):
        read({"case.zip": zipped({member: TWO_BUSES["buses.csv"]})})


def test_limits_are_refused_before_anything_is_read(tmp_path, monkeypatch):
    with (tmp_path / "huge.raw").open("wb") as file:
        file.truncate(source.MOST_FILE_BYTES + 1)
    with pytest.raises(engine.CaseError, match="the limit is 512"):
        engine.read_case(tmp_path / "huge.raw")
    with pytest.raises(engine.CaseError, match="limit of 5,000,000"):
        read({"loads.csv": b"1\n" * 5_000_001})
    monkeypatch.setattr(source, "MOST_UNPACKED_BYTES", 1 << 20)
    with pytest.raises(engine.CaseError, match="unpacks to 2 MiB"):
        read({"case.zip": zipped({"loads.csv": b"0" * (2 << 20)})})


JUNK = [
    b"",
    b"0",
    b"-1",
    b"1e400",
    b"nan",
    b"'",
    b'"',
    b",",
    b";",
    b"\n",
    b"\n0\n",
    b"/",
    b"]",
    b"%",
    b"\xff",
    b"\0",
    b"9" * 30,
    b"1e-320",
    b"Q",
    b" ",
    b"\xc2\xb2",
]


def mutated(content, chance):
    for _ in range(chance.randint(1, 3)):
        start = chance.randrange(len(content) + 1)
        end = len(content) if chance.random() < 0.05 else start + chance.choice([0, 1, 1, 2, 5, 40])
        content = content[:start] + chance.choice([*JUNK, content[start:end] * 2]) + content[end:]
    return content


def samples():
    three = ["2,3,4,'T',2,3,2,10,0.01", "9,0.1,100,9,0.3,100,9,0.2,100", "138", "69,69,0,50", "69"]
    extras = {
        "bus": [*BUSES_4],
        "transformer": three,
        "dc": ["'HV',1,5,20,500", "1,2", "3,2"],
        "multi": ["'M',1,0,0,1,1", "1,2"],
    }
    texts = {
        "case.raw": raw(34, **extras),
        "old.raw": raw(29),
        "small.m": SMALL_MATPOWER + CONVERSIONS,
        "loads.csv": CLEAN[:600],
        **TWO_BUSES,
    }
    texts["long.csv"] = "date,hour,zone,mw\n" + "".join(
        f"13/01/2024,{hour},{zone},5\n" for hour in (1, 2, 3) for zone in "ab"
    )
    binary = {"case.xlsx": workbook_bytes(case_sheets(read(TWO_BUSES))), "case.zip": zipped(TWO_BUSES)}
    return {name: text.encode() for name, text in texts.items()} | binary


BUSES_4 = ["1,'PLANT',138.0,3", "2,'TOWN',138.0,1", "3,'MILL',69.0,1", "4,'AUX',69.0,1"]


@pytest.mark.parametrize("name", samples())
def test_damaged_files_give_findings_and_never_a_traceback(name):
    content, refused = samples()[name], 0
    for seed in range(250):
        chance = random.Random(seed)
        if name.endswith(".xlsx") and seed % 2:
            book = zipfile.ZipFile(io.BytesIO(content))
            victim = chance.choice([member for member in book.namelist() if "sheet" in member or "workbook" in member])
            damaged = zipped(
                {
                    member: mutated(book.read(member), chance) if member == victim else book.read(member)
                    for member in book.namelist()
                }
            )
        else:
            damaged = mutated(content, chance)
        try:
            summarise(read((TWO_BUSES if name in TWO_BUSES else {}) | {name: damaged}))
        except engine.CaseError as fault:
            assert str(fault), seed
            refused += 1
    assert refused > 50
