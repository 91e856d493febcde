"""Weather as its providers deliver it. The files are invented, in each provider's layout."""

import gzip
import io
import re
import warnings
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest
import xarray as xr

import jhmodel
from jhmodel.errors import InputError, InputWarning


def column(table, name):
    return table.rows[name].tolist()


def wind(table):
    return table.rows[["wind_speed_m_s", "wind_from_deg"]].to_numpy().ravel()


def zipped(members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return packed.getvalue()


# Time, report type, wind, and the additional section.
ISD_REPORTS = [
    ("0020", "FM-16", "100,1,N,0090,1", "GA1081+003001999"),
    ("0050", "FM-15", "200,1,N,0030,1", ""),
    ("0100", "FM-12", "999,9,9,9999,9", ""),
    ("0200", "FM-12", "999,9,C,0000,1", "GF102991"),
    ("0300", "FM-12", "999,9,V,0015,1", ""),
    ("0400", "FM-12", "250,1,N,0400,3", ""),
    ("0459", "SOD  ", "999,9,9,9999,9", ""),
]
ISD_TEXT = "".join(
    f"00129999999999920240601{time}4+47000+011000{kind}+060099999V020{group.replace(',', '')}"
    f"220001CN0100001N1+01201+00501101321ADD{more}REMGF108991\n"
    for time, kind, group, more in ISD_REPORTS
)
ISD_CSV = '"STATION","DATE","LATITUDE","LONGITUDE","REPORT_TYPE","WND","CIG","TMP","GA1","GF1"\n' + "".join(
    f'"99999999999","2024-06-01T{time[:2]}:{time[2:]}:00","47.0","11.0","{kind}","{group}","22000,1,C,N",'
    f'"+0120,1","{"08,1,+00300,1,99,9" * ("GA" in more)}","{"02,99,1" * ("GF" in more)}"\n'
    for time, kind, group, more in ISD_REPORTS
)


@pytest.mark.parametrize(
    "content", [ISD_TEXT, gzip.compress(ISD_TEXT.encode()), ISD_CSV], ids=["text", "gz", "csv"]
)
def test_full_isd_gives_each_hours_last_wind(weather, content):
    table = weather(content)
    assert (table.source.format, table.source.location) == ("ISD", (47, 11))
    assert table.labels == [f"2024-06-01 0{hour}:00" for hour in (1, 2, 3, 4)]  # at UTC+1
    np.testing.assert_equal(wind(table), [3, 200, 0, 200, 1.5, np.nan, np.nan, 250])
    assert column(table, "temperature_k") == pytest.approx([285.15] * 4)
    np.testing.assert_equal(table.source.values["cloud_fraction"], [1, 0.25, np.nan, np.nan])
    assert table.source.values["ceiling_m"][0] == 22_000


def test_isd_faults_are_named(weather):
    with pytest.raises(InputError, match=r"line 8.*no whole ISD record"):
        weather(ISD_TEXT + ISD_TEXT[:70])
    with pytest.raises(InputError, match="holds 2 stations"):
        weather(ISD_TEXT + ISD_TEXT.replace("0012999999", "0012111200"))


DWD = "STATIONS_ID;MESS_DATUM;QN_3;   F;   D;eor\n" + "".join(
    f"       9999;{stamp};   10;{speed:>6};{direction:>4};eor\n"
    for stamp, speed, direction in [(2024053112, 2.5, 200), (2024060112, 1.3, 990), (2024060113, -999, -999)]
)
DWD_FILES = {
    "produkt_ff_stunde_20240531_20240601_09999.txt": DWD,
    "Metadaten_Geographie_09999.txt": "Stations_id;Geogr.Breite;Geogr.Laenge\n9999;48;9\n",
    "Metadaten_Geraete_Windgeschwindigkeit_09999.txt": (
        "Stations_ID;Geberhoehe ueber Grund [m];Von_Datum;Bis_Datum;eor;\n"
        "9999;18;19900101;20240531;eor;\n9999;12.5;20240601;20240601;eor;\ngeneriert: 02.06.2024\n"
    ),
    "Metadaten_Parameter_ff_stunde_09999.txt": (
        "Stations_ID;Von_Datum;Bis_Datum;Parameter;Zusatz-Info;eor;\n"
        "9999;19900101;20240531;F;Stundenwerte in MEZ;eor;\n"
        "9999;20240601;20240601;F;Stundenwerte in UTC;eor;\n"
    ),
}


@pytest.mark.parametrize("packed", [True, False])
def test_dwd_takes_clock_height_and_place_from_the_stations_history(weather, write, packed):
    for name, text in {} if packed else DWD_FILES.items():
        write(text, name)
    table = weather(zipped(DWD_FILES) if packed else DWD)
    assert table.labels == ["2024-05-31 11:00", "2024-06-01 12:00", "2024-06-01 13:00"]
    np.testing.assert_equal(wind(table), [2.5, 200, 1.3, np.nan, np.nan, np.nan])
    assert column(table, "height_m") == [18, 12.5, 12.5]
    assert table.source.location == (48, 9)


def test_dwd_alone_is_in_utc_also_when_mapped(weather):
    table = weather(DWD, columns={"time": "MESS_DATUM", "wind_speed_m_s": "F", "wind_from_deg": "D"})
    assert (str(table.hour_start[0]), table.utc_offset_h) == ("2024-05-31 12:00:00", 1)
    with pytest.raises(InputError, match="no hourly wind"):
        weather(DWD.replace("   F;   D", "TT_TU;RF_TU"))


ASOS = """station,valid,lon,lat,tmpf,drct,sknt,skyc1,skyc2,skyl1,skyl2
XYZ,2024-06-01 10:15,-93.6,42.0,50.00,100.00,20.00,M,M,M,M
XYZ,2024-06-01 10:53,-93.6,42.0,M,200.00,5.00,FEW,BKN,1000.00,5000.00
XYZ,2024-06-01 11:53,-93.6,42.0,59.00,M,5.00,CLR,M,M,M
"""


def test_asos(weather):
    table = weather(ASOS)
    assert table.labels == ["2024-06-01 04:00", "2024-06-01 05:00"]
    assert wind(table)[:3] == pytest.approx([2.572, 200, 2.572], abs=1e-3)
    assert column(table, "missing") == [False, True]
    assert column(table, "temperature_k") == pytest.approx([283.15, 288.15])
    assert table.source.values["cloud_fraction"].tolist() == [7 / 8, 0]
    assert table.source.values["ceiling_m"].tolist() == [1524, np.inf]
    chicago = weather("#DEBUG: Time Zone     -> America/Chicago\n" + ASOS)
    assert chicago.labels[0] == "2024-06-01 09:00"


def test_asos_with_its_time_mapped_keeps_every_report(weather):
    table = weather(ASOS, columns={"time": "valid", "wind_speed_m_s": "sknt"}, time_zone="UTC")
    assert table.labels == ["2024-06-01 10:15", "2024-06-01 10:53", "2024-06-01 11:53"]
    assert wind(table)[0] == pytest.approx(10.29, abs=0.01)


def test_missing_values_take_words_and_codes_in_the_files_unit(weather):
    text = "time,ws (km/h),wd\n2024-06-01 00:00,88,90\n2024-06-01 01:00,36,x\n2024-06-01 02:00,36,90\n"
    assert column(weather(text, missing_values=[88, "X"]), "missing") == [True, True, False]


@pytest.mark.parametrize(
    "text",
    [
        "2024-06-01,10,12.0,5.0,62,,,250,18.0,,1013.2,,2\n",
        "time,temp,dwpt,rhum,wdir,wspd,wpgt,coco\n2024-06-01 10:00:00,12.0,5.0,62,250,18.0,,2\n",
        "year,month,day,hour,temp,wdir,wspd,wspd_source,cldc\n2024,6,1,10,12.0,250,18.0,metar,1\n",
    ],
)
def test_meteostat_is_in_km_h_and_utc(weather, text):
    table = weather(text, location=(47, 11))
    assert (table.source.format, table.labels) == ("Meteostat", ["2024-06-01 11:00"])
    assert [*wind(table), *column(table, "temperature_k")] == pytest.approx([5, 250, 285.15])


def test_ghcnh(weather):
    head = (
        "Station_ID|DATE|wind_direction|wind_direction_Measurement_Code|wind_speed|wind_speed_Report_Type\n"
    )
    table = weather(
        head + "X|2024-06-01T10:20:00|90|N|9|FM16\nX|2024-06-01T10:50:00|250|N|3.1|FM15\n", 0.1, (47, 11)
    )
    assert (table.labels, wind(table).tolist()) == (["2024-06-01 11:00"], [3.1, 250])


def open_meteo(zone, more=""):
    return (
        f"latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n39.7,-105.7,2500.0,{zone}\n\n"
        "time,wind_speed_100m (km/h),wind_speed_10m (km/h),wind_direction_10m (°),cloud_cover (%),"
        "shortwave_radiation (W/m²)\n"
        + "".join(f"2024-06-01T{hour:02}:00,20,7.2,200,10,{hour / 2}\n" for hour in range(24))
        + more
    )


def test_open_meteo_is_read_on_the_clock_that_it_states(weather):
    table = weather(open_meteo("0,GMT,GMT"), utc_offset_h=-7, columns={"radiation_w_m2": ""})
    assert table.labels[0] == "2024-05-31 17:00"
    assert "".join(column(table, "stability")) == "CFFFFFFFFFFFFCCBBAAAABBC"
    assert (*wind(table)[:2], column(table, "height_m")[0]) == (2, 200, 10)
    assert weather(open_meteo("0,GMT,GMT"), time_zone="UTC").labels[0] == "2024-06-01 00:00"


def test_open_meteo_in_summer_time_with_a_daily_table(weather):
    daily = "\ntime,temperature_2m_max (°C)\n2024-06-01,20.1\n"
    table = weather(open_meteo("-21600,America/Denver,GMT-6", daily))
    assert (table.labels[0], table.utc_offset_h, len(table.rows)) == ("2024-05-31 23:00", -7, 24)
    assert table.source.values["radiation_w_m2"][:2].tolist() == [0.5, 1]  # each ends its hour


@pytest.mark.parametrize(
    ("head", "settings", "height_m"),
    [
        ("valid_time,u10,v10", {}, 10),
        ("valid_time,u100,v100", {}, 100),
        ("time,U (m/s),V (m/s)", {}, 10),
        ("time,u_wind_30m,v_wind_30m", {}, 30),
        ("time,a,b", {"columns": {"wind_east_m_s": "a", "wind_north_m_s": "b"}}, 10),
    ],
)
def test_components(weather, head, settings, height_m):
    rows = ("3.0,4.0", "-2,0", "0,0", "-999,1")
    table = weather(head + "".join(f"\n2024-06-01 0{h}:00:00,{uv}" for h, uv in enumerate(rows)), **settings)
    assert wind(table)[:5] == pytest.approx([5, 216.87, 2, 90, 0], abs=0.01)
    assert column(table, "missing") == [False, False, False, True]
    assert column(table, "height_m")[0] == height_m


@pytest.fixture(scope="module")
def era5():
    """Two days in which u10 tells the grid point, and the sun gives 100 W/m2 from 10 to 12 UTC."""
    times = pd.date_range("2024-06-01", periods=48, freq="h")
    dims, shape = ("valid_time", "latitude", "longitude"), (48, 2, 2)
    sunny = np.isin(times.hour, (11, 12))[:, None, None]
    fields = {
        "u10": ([[1, 2], [3, 4]], "m s**-1"),
        "v10": (0, "m s**-1"),
        "t2m": (285, "K"),
        "tcc": (0.25, "(0 - 1)"),
        "ssrd": (360_000 * sunny, "J m**-2"),
    }
    return xr.Dataset(
        {name: (dims, np.ones(shape) * value, {"units": unit}) for name, (value, unit) in fields.items()},
        {"valid_time": times, "latitude": [47.25, 47.0], "longitude": [11.25, 11.5]},
    )


@pytest.mark.parametrize("form", ["netcdf", "zip", "csv", "land", "packed"])
def test_era5_at_the_nearest_point(weather, era5, tmp_path, form):
    def stored(dataset, **options):
        dataset.to_netcdf(tmp_path / "era5.nc", **options)
        return (tmp_path / "era5.nc").read_bytes()

    if form == "zip":
        content = zipped({"instant.nc": stored(era5.drop_vars("ssrd")), "accum.nc": stored(era5[["ssrd"]])})
    elif form == "csv":
        content = era5.to_dataframe().to_csv()
    elif form == "land":
        day = (era5["valid_time"] - np.timedelta64(1, "h")).dt.floor("D").rename("day")
        content = stored(era5.assign(ssrd=era5["ssrd"].groupby(day).cumsum().assign_attrs(units="J m**-2")))
    elif form == "packed":
        old = xr.concat(
            [era5[{"valid_time": part}] for part in (slice(40), slice(40, 48))], "expver", join="outer"
        )
        encoding = {"u10": {"dtype": "int16", "scale_factor": 0.001, "_FillValue": -32767}}
        content = stored(old.rename(valid_time="time"), format="NETCDF3_64BIT", encoding=encoding)
    else:
        content = stored(era5)
    table = weather(content, location=(47.05, 11.3))
    assert (table.source.format, table.source.location) == ("ERA5", (47.0, 11.25))
    assert (table.labels[0], len(table.rows)) == ("2024-06-01 01:00", 48)
    assert wind(table) == pytest.approx([3, 270] * 48)
    found = table.source.values
    assert (found["temperature_k"][0], found["cloud_fraction"][0]) == (285, 0.25)
    assert found["radiation_w_m2"][9:13] == pytest.approx([0, 100, 100, 0])


def test_era5_is_inspected_as_weather_and_levels_are_refused(era5, tmp_path, weather):
    era5.to_netcdf(tmp_path / "era5.nc")
    (tmp_path / "風").mkdir()
    facts = jhmodel.inspect((tmp_path / "era5.nc").rename(tmp_path / "風" / "era5.nc"))
    assert (facts["kind"], facts["hours"]) == ("weather", 48)
    era5.expand_dims(pressure_level=[900, 850]).to_netcdf(tmp_path / "levels.nc")
    with pytest.raises(InputError, match="2 values of pressure_level"):
        weather((tmp_path / "levels.nc").read_bytes())
    with pytest.raises(InputError, match="cannot be read as NetCDF"):
        weather((tmp_path / "levels.nc").read_bytes()[:3000])


TOA5 = """"TOA5","Portal","CR1000","1031","CR1000.Std.32","CPU:mast.CR1","4062","Hourly"
"TIMESTAMP","RECORD","PTemp_C","WS_kph_Max","WS_kph_S_WVT","WindDir_D1_WVT","WindDir_SD1_WVT","AirTC_Avg"
"TS","RN","Deg C","kilometers/hour","kilometers/hour","Deg","Deg","Deg C"
"","","Smp","Max","WVc","WVc","WVc","Avg"
"2024-06-01 01:00:00",0,30,36,18,250,12.5,12
"2024-06-01 02:00:00",1,30,36,"NAN",250,12.5,-7999
"""


def test_toa5(weather):
    table = weather(TOA5)
    assert (table.labels[0], str(table.hour_start[0])) == ("2024-06-01 01:00", "2024-06-01 00:00:00")
    first = table.rows.loc[0, ["wind_speed_m_s", "wind_from_deg", "sigma_theta_deg", "temperature_k"]]
    assert first.tolist() == pytest.approx([5, 250, 12.5, 285.15])
    assert column(table, "missing") == [False, True]
    assert wind(weather(TOA5, columns={"wind_speed_m_s": "WS_kph_Max"}))[0] == pytest.approx(10)


def test_another_logger(weather):
    text = "Timestamp,Ch1_Anem_40.00m_N_SD_m/s,Ch1_Anem_40.00m_N_Avg_m/s,Ch13_Vane_38.00m_N_Avg_Deg\n"
    table = weather(text + "2024-06-01 01:00,0.4,3,250\n")
    assert [*wind(table), *column(table, "height_m")] == [3, 250, 40]


@pytest.mark.parametrize(
    ("head", "start"),
    [
        ("Time zone: UTC\ntime,ws,wd", "13:00"),
        ("# All times are in GMT-3\ntime,ws,wd", "16:00"),
        ("Zeitzone;Europe/Vienna\ntime,ws,wd", "11:00"),
        ("Source,Latitude,Time Zone,Local Time Zone\nNSRDB,47,0,1\ntime,ws,wd", "13:00"),
        ("Time (UTC+2),ws,wd", "11:00"),
        ("Zeit [MESZ],ws,wd", "11:00"),
        ("time,ws,wd\nUTC,m/s,deg", "13:00"),
        ("time,ws,wd\n# times in UTC", "13:00"),
        ("Exported 2024-07-01 09:00 UTC\ntime,ws,wd", "12:00"),
        ("Export time: 2024-07-01 09:00 UTC\ntime,ws,wd", "12:00"),
    ],
)
def test_a_stated_zone_is_believed(weather, head, start):
    table = weather(head + "\n2024-06-01 12:00,3,250\n2024-06-01 13:00,3,250\n", utc_offset_h=1)
    assert (f"{table.hour_start[0]:%H:%M}", table.labels[0]) == (start, "2024-06-01 12:00")


def test_a_stated_zone_beats_the_key_with_a_warning(weather):
    with pytest.warns(
        InputWarning, match="states that its stamps are in UTC, so they are not read in Europe"
    ):
        table = weather("time,ws,wd,timezone\n2024-06-01 12:00,3,250,UTC\n", time_zone="Europe/Vienna")
    assert table.hour_start[0].hour == 13


@pytest.mark.parametrize(
    ("text", "speed_m_s"),
    [
        ("Wind speed in km/h\ncase,ws,wd\na,18,250", 5),
        ("# gust: knots\n# FF: mean wind (in 0.1 m/s)\ncase,FF,wd\na,18,250", 1.8),
        ("case,wind_speed,wd,unit\na,18,250,mph", 8.047),
        ("Speed limit 80 km/h\ncase,ws,wd\na,18,250", 18),
        ("Wind speed in km/h\ncase,wind_speed_m_s,wd\na,18,250", 18),
    ],
)
def test_a_stated_unit_is_believed(weather, text, speed_m_s):
    assert wind(weather(text + "\n", stability="D"))[0] == pytest.approx(speed_m_s, abs=1e-3)


@pytest.fixture(scope="module")
def greensboro():
    """A real typical year, which pvlib ships."""
    return (Path(pvlib.__file__).parent / "data" / "723170TYA.CSV").read_text().split("\n")


@pytest.mark.parametrize(("zone", "complaint"), [(-5, None), (-4, "earlier"), (-6, "later"), (0, "earlier")])
@pytest.mark.parametrize("first_day", [0, 180])
def test_radiation_that_disagrees_with_the_sun_warns(weather, greensboro, zone, complaint, first_day):
    head = f'0,Site,NC,{zone},36.1,-79.95,273,"Vendor, L.L.C."'
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        table = weather("\n".join([head, greensboro[1], *greensboro[2 + 24 * first_day :][: 24 * 14]]))
    said = [str(each.message) for each in caught if "clock seems to be off" in str(each.message)]
    assert table.source.location == (36.1, -79.95)
    assert [complaint in each for each in said] == ([True] if complaint else [])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"GRIB\0\0\0\2" + bytes(99), "GRIB file.*NetCDF"),
        (b'"TOB1","Portal"\n' + bytes(99), "CardConvert"),
        (b"<!DOCTYPE html><html>", "web page"),
        (b'{"latitude":39.7,"utc_offset_seconds":0}', "format=csv"),
        (b"METAR LOWI 011020Z 25006KT 9999 FEW040 12/05 Q1013\n", "METAR"),
        (b"7z\xbc\xaf\x27\x1c", "Unpack it"),
    ],
)
def test_a_format_that_is_not_read_is_named(weather, content, message):
    with pytest.raises(InputError, match=message):
        weather(content)


def test_a_stamp_saved_as_a_decimal_number_is_still_that_hour(weather):
    assert weather(re.sub(r"(2024\d{6})", r"\1.0", DWD)).labels == weather(DWD).labels


@pytest.mark.parametrize("below", [",Avg,Avg", "Unit,km/h,deg\nHeight,10,10\n,Avg,Avg"])
@pytest.mark.parametrize("stamp", ["2024-06-01T01:00", "01-Jun-24 01:00", "45444.0416667"])
def test_further_rows_of_a_header(weather, below, stamp):
    table = weather(f"time,ws,wd\n{below}\n{stamp},18,250\n")
    assert (table.labels, wind(table)[0]) == (["2024-06-01 01:00"], 5 if "km" in below else 18)


def test_era5_columns_under_time_are_in_utc_unless_the_user_says_otherwise(weather):
    text = "time,u10,v10,t2m\n2024-06-01 12:00,3,4,285\n"
    assert weather(text, utc_offset_h=1).hour_start[0].hour == 13
    assert weather(text, time_zone="UTC+1").hour_start[0].hour == 12
