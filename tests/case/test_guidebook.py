"""Factors from the EMEP/EEA guidebook's table. Tables written here are invented, in the EEA's layout."""

import warnings

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import jhmodel
from jhmodel.assessment.chemistry.primary import primary_no2_fraction
from jhmodel.case.emissions.factors import emission_g_km
from jhmodel.case.emissions.section import EmissionFactor
from jhmodel.case.series.rows import Rows
from jhmodel.case.weather.absent import one_row
from jhmodel.errors import InputError, InputWarning
from tests.study import write_study

HEADER = (
    "Category,Fuel,Segment,Euro Standard,Technology,Pollutant,Mode,Road Slope,Load,Min Speed [km/h],"
    "Max Speed [km/h],Alpha,Beta,Gamma,Delta,Epsilon,Zita,Hta,Reduction Factor [%],"
    "Bio Reduction Factor [%],20,EF [g/km] or ECF [MJ/km]\n"
)
CAR, TRUCK = "Passenger Cars,Diesel,Medium,Euro 5", "Heavy Duty Trucks,Diesel,Articulated 34 - 40 t,Euro V"
ROWS = [
    f"{CAR},DPF,NOx,,,,10,130,0,0,0.5,10,0,0,1,0.5,0,20,0.5",
    f"{CAR},LNT,NOx,,,,10,130,0,0,0.4,0,0,0,1,0,0,20,0.4",
    *(
        f"{CAR},DPF,PM Exhaust,{mode},,,10,130,0,0,{value},0,0,0,1,0,0,20,{value}"
        for mode, value in (
            ("Urban Peak", 0.009),
            ("Urban Off Peak", 0.003),
            ("Rural", 0.002),
            ("Highway", 0),
        )
    ),
    *(
        f"{TRUCK},SCR,{name},,{slope},{load},12,86,0,0,{value},0,0,0,1,0,0,20,{value}"
        for slope in (-0.02, 0, 0.02)
        for load in (0, 1)
        for name, value in (("NOx", 4 + 100 * slope + 2 * load), ("PM Exhaust", 0))
    ),
]
TABLE = HEADER + "\n".join(ROWS)
FLEET = (
    f"category,fuel,segment,euro_standard,technology,share,no2_fraction\n{CAR},DPF,1,0.3\n{TRUCK},,1,0.1\n"
)


@pytest.fixture
def factor(tmp_path):
    def compute(species, speeds, heavy=0.0, gradient=0.0, table=TABLE, fleet=FLEET, file="table.csv"):
        (tmp_path / "table.csv").write_text(table)
        (tmp_path / "fleet.csv").write_text(fleet)
        section, rows = EmissionFactor(file=file, fleet="fleet.csv"), Rows(one_row(tmp_path), tmp_path)
        speeds, where = np.array(speeds, float), f"emission_factors.{species}"
        return emission_g_km(section, rows, speeds, np.full(len(speeds), heavy), where, gradient)

    return compute


def test_speed_slope_and_load(factor):
    assert factor("NOx", [10, 50, 200]) == approx([0.75, 0.35, (0.5 + 10 / 130) / 2])
    assert factor("NOx", [60], heavy=1, gradient=1) == approx(6)
    assert factor("NO2", [50], heavy=0.5) == approx((0.3 * 0.35 + 0.1 * 5) / 2)
    assert factor("PM Exhaust", [30, 70, 110]) == approx([0.003, 0.002, 0])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"speeds": [5]}, "no factors below 10 km/h"),
        ({"gradient": 2}, "cars and vans emit no more uphill"),
        ({"gradient": -5, "heavy": 1}, "lists gradients of -2 to 2 %"),
        ({"fleet": FLEET.replace("DPF,1", "DPF,0.7")}, "add up to 0.7"),
        ({"table": TABLE.replace("0.5,10,0,0,1,", "0.5001,10,0,0,2,")}, "own worked value is 0.5"),
        ({"table": TABLE.replace("10,0,0,1,0.5,0,20,0.5", "10,0,1,-15,0.5,0,20,")}, "infinite at 15.0 km/h"),
    ],
)
def test_what_the_guidebook_lacks_is_warned_of(factor, keys, message):
    with pytest.warns(InputWarning, match=message):
        assert np.isfinite(factor("NOx", **{"speeds": [15]} | keys)).all()


def test_wear_agrees_with_worked_values(factor):
    electric = "category,fuel,share,brake_g_km\nPassenger Cars,Electric,1,{}\n"
    assert factor("PM10", [80], fleet=electric.format("")) == approx(0.018262, abs=1e-6)
    assert factor("PM10", [100], fleet=electric.format(0)) == approx(0.00579084 + 0.0075)
    tyre, brake = 0.056175 * 0.42 * 1.39, 0.032748 * 0.39 * 1.67  # five axles at half load, below 40 km/h
    assert factor("PM2.5", [30], heavy=1) == approx(tyre + brake + 0.076 * 0.27, rel=1e-5)


def test_the_workbook_is_read_with_its_reductions_in_per_cent_or_as_fractions(factor, tmp_path):
    (tmp_path / "table.csv").write_text(TABLE)
    frame = pd.read_csv(tmp_path / "table.csv").rename(columns={"20": 20})
    for scale in (1, 100):
        with pd.ExcelWriter(tmp_path / "eea.xlsx") as book:
            pd.DataFrame({"Notes": ["Read me"]}).to_excel(book, sheet_name="NOTES", index=False)
            frame.assign(**{"Reduction Factor [%]": scale * frame["Reduction Factor [%]"]}).to_excel(
                book, sheet_name="HOT_EMISSIONS_PARAMETERS", index=False
            )
        assert factor("NOx", [50], file="eea.xlsx") == approx(0.35)
    assert factor("NOx", [50], table=TABLE.replace("1,0.5,0,20", "1,50.0%,0,20")) == approx(0.35)


@pytest.mark.parametrize(
    ("species", "keys", "message"),
    [
        ("NOx", {"fleet": FLEET.replace("DPF", "")}, "line 2: fits several.*technology, one of: DPF; LNT"),
        ("NOx", {"fleet": FLEET.replace("Euro 5", "Euro 9")}, 'euro_standard "Euro 9".*one of: Euro 5'),
        ("NOx", {"fleet": FLEET.replace("Passenger Cars", "Trams")}, "not a category"),
        ("NOx", {"fleet": FLEET.rpartition("Heavy")[0], "heavy": 0.1}, "the fleet has none"),
        ("NO2", {"fleet": FLEET.replace("0.3", "")}, "line 2: needs a no2_fraction"),
        ("SO2", {}, "no pollutant.*NOx, PM Exhaust"),
        ("NOx", {"table": TABLE.replace("0.5,10,0", "0,10,0")}, "They were rounded"),
        ("NOx", {"table": "speed_km_h,light_g_km,heavy_g_km\n50,1,2\n"}, "not the guidebook's table"),
    ],
)
def test_refusals(factor, species, keys, message):
    with pytest.raises(InputError, match=message):
        factor(species, [50], **keys)


def test_a_case_takes_its_primary_no2_from_the_fleet(tmp_path):
    (tmp_path / "table.csv").write_text(TABLE)
    (tmp_path / "fleet.csv").write_text(FLEET)
    entry = '{ file = "table.csv", fleet = "fleet.csv" }'
    change = [("{ light_g_km = 0.3, heavy_g_km = 2.0 }", f"{entry}\nNO2 = {entry}")]
    with pytest.warns(InputWarning, match="has no gradient_percent"):
        case = jhmodel.load_case(write_study(tmp_path, change=change))
    light, heavy = 0.8 * (0.5 + 10 / 80) / 2, 0.2 * 5
    assert primary_no2_fraction(case) == approx((0.3 * light + 0.1 * heavy) / (light + heavy))
    assert {"table.csv", "fleet.csv"} <= case.checksums.keys()


@pytest.fixture(scope="module")
def extract(shared, tmp_path_factory):
    """The guidebook's extract, and the factor of one of its vehicles."""
    path, folder = shared / "samples/emission-factors/hot_exhaust.csv", tmp_path_factory.mktemp("fleets")
    rows = Rows(one_row(folder), folder)

    def compute(row, speeds, gradient):
        name = f"{row.vehicle} {row.euro} {row.technology}".replace("/", "").replace("|", "")
        (folder / name).write_text(
            f"vehicle,euro,technology,share\n{row.vehicle},{row.euro},{row.technology},1"
        )
        section = EmissionFactor(file=str(path), fleet=name, species=row.pollutant)
        heavy = np.full(len(speeds), float(not row.vehicle.startswith(("car", "van"))))
        return emission_g_km(section, rows, np.array(speeds, float), heavy, "factor", gradient)

    return path, compute


def read(path):
    return pd.read_csv(path).fillna({"technology": "", "slope": 0, "mode": ""})


def test_the_guidebooks_check_values_are_reproduced(extract):
    path, compute = extract
    for row in read(path.with_name("check_values.csv")).itertuples():
        wanted = [row.source_ef_15kmh, row.computed_50kmh, row.computed_80kmh]
        assert compute(row, [15, 50, 80], round(100 * row.slope)) == approx(wanted, rel=1e-9)
    for row in read(path).query("mode in ('', 'Urban Off Peak')").itertuples():
        assert compute(row, [15], round(100 * row.slope)) == approx(row.source_ef_15kmh, rel=1e-9)


def test_no_speed_or_slope_gives_a_negative_or_infinite_factor(extract):
    path, compute = extract
    speeds = np.arange(0, 300.1, 0.5)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        for row in read(path).drop_duplicates(["vehicle", "euro", "technology", "pollutant"]).itertuples():
            values = np.array([compute(row, speeds, slope) for slope in (-30, *range(-6, 7, 2), 3, 30)])
            assert values.min() >= 0
            assert values.max() < 100
