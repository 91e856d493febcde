"""`inspect` on a case: the checks of `assess`, the portals, and the page in a real browser."""

import json
import re
import shutil

import pytest

import jhmodel
from tests.study import TUNNEL, write_slope, write_study

pytestmark = pytest.mark.filterwarnings("ignore::jhmodel.InputWarning")

HOURS = "time,wind_speed_m_s,wind_from_deg,stability\n" + "".join(
    f"2024-01-0{1 + hour // 24} {hour % 24:02}:00,3,{7 * hour},D\n" for hour in range(48)
)
ASSESSMENT = """[assessment]
max_situations = 20
check_hours = 5
range_hours = 0
background_ug_m3 = { NOx = 20, NO2 = 15 }
[[variant]]
name = "stack"
tunnel.east.stack = { x_m = -30, y_m = 0, height_m = 20, diameter_m = 5, share = 0.5 }
[[variant]]
name = "cleaner"
emission_factors.NOx = { light_g_km = 0.1, heavy_g_km = 1.0 }
"""
MARKUP = "</script><img src=x onerror=alert(1)>"
BUILT = f"""[[road]]
name = "{MARKUP}"
points = [[0, 0], [60, 0], [120, -40]]
level_m = [500, 502, 503]
structure = "bridge"
[[building]]
name = "{MARKUP}"
points = [[20, 20], [40, 20], [40, 30], [30, 30], [30, 40], [20, 40]]
height_m = 9
[[mast]]
name = "ridge"
x_m = 200
y_m = 200
wind_speed_m_s = 3
wind_from_deg = 270
[[barrier]]
points = [[50, 20], [100, 20]]
height_m = 4
"""
ON_SLOPE = ("[terrain]", '[terrain]\nfile = "slope.tif"')


def test_the_cost_of_an_assessment_counts_each_flow_once(tmp_path):
    facts = jhmodel.inspect(write_study(tmp_path, TUNNEL + ASSESSMENT, weather=HOURS))
    assessment = facts["assessment"]
    assert (assessment["ready"], assessment["variants"]) == (True, ["base", "stack", "cleaner"])
    assert assessment["situations"] == 2 * (20 + 5)
    assert assessment["seconds"] > 50 * facts["seconds_per_situation"]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("tunnel.east.stack", "tunnel.east.stak"),
        ("x_m = -30", "x_m = -3000"),
        ("NOx = 20", 'NOx = { file = "absent.csv", column = "nox" }'),
        ("NO2 = 15", "NO2 = 150"),
        ("range_hours = 0", 'limits = "eu-1066"'),
        ("range_hours = 0", 'no2_method = "ozone-limiting"'),
    ],
)
def test_what_assess_would_refuse_is_said_in_its_words(cli, tmp_path, old, new):
    path = write_study(tmp_path, TUNNEL + ASSESSMENT, weather=HOURS, change=[(old, new)])
    with pytest.raises(jhmodel.InputError) as refusal:
        jhmodel.assess(path)
    status, printed, warned = cli("inspect", path, "--json")
    assert (status, json.loads(printed)["assessment"]) == (
        0,
        {"ready": False, "problems": [str(refusal.value)]},
    )
    assert str(refusal.value) in warned


def test_variants_are_checked_before_there_is_a_year_of_weather(tmp_path):
    path = write_study(tmp_path, TUNNEL + ASSESSMENT, change=[("stack =", "stak =")])
    weather, variant = jhmodel.inspect(path)["assessment"]["problems"]
    assert "series of hours" in weather
    assert "stak" in variant
    assert "assessment" not in jhmodel.inspect(write_study(tmp_path))


def test_a_doubt_names_its_variant_and_is_not_repeated_for_the_others(tmp_path):
    change = [("speed_km_h = 80", "speed_km_h = 180"), ('"cleaner"', '"busy"\ntraffic_factor = 12')]
    said = jhmodel.inspect(write_study(tmp_path, TUNNEL + ASSESSMENT, weather=HOURS, change=change))[
        "assumptions"
    ]
    assert sum("reaches 180" in warning for warning in said) == 1
    assert any('variant "busy": tunnel "east".traffic: 18,000 vehicles' in warning for warning in said)


def test_the_text_gives_each_portals_elevation(cli, tmp_path):
    write_slope(tmp_path / "slope.tif")
    printed = cli("inspect", write_study(tmp_path, change=[ON_SLOPE, ("y_m = 0", "y_m = 25")]))[1]
    assert re.search(r"Portal east exit +elevation 502\.5 m", printed)


@pytest.mark.parametrize(
    ("file", "page", "status"),
    [
        ("case.toml", "a.html", 0),
        ("slope.tif", "a.html", 0),
        ("weather.csv", "a.html", 2),
        ("case.toml", "a.png", 2),
    ],
)
def test_which_files_have_a_page(cli, tmp_path, file, page, status):
    write_slope(tmp_path / "slope.tif", hole=True)
    write_study(tmp_path)
    assert cli("inspect", tmp_path / file, "--page", tmp_path / page)[0] == status
    assert (tmp_path / page).exists() == (status == 0)


@pytest.fixture
def tab():
    api = pytest.importorskip("playwright.sync_api")
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None:
        pytest.skip("needs Chromium or Chrome on the path")
    with api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=["--enable-unsafe-swiftshader"])
        page = browser.new_page(offline=True, viewport={"width": 900, "height": 600})
        page.set_default_timeout(180_000)
        yield page
        browser.close()


def test_the_page_in_a_browser(tab, tmp_path):
    write_slope(tmp_path / "slope.tif")
    change = [ON_SLOPE, ('"Tiny"', f'"{MARKUP}"\ncredit = "Survey office"')]
    page = tmp_path / "site.html"
    jhmodel.inspect(
        write_study(tmp_path, TUNNEL + BUILT + ASSESSMENT, weather=HOURS, change=change), page=page
    )
    faults, requests = [], []
    tab.on("pageerror", lambda error: faults.append(error))
    tab.on("console", lambda message: message.type == "error" and faults.append(message.text))
    tab.on("request", lambda request: requests.append(request.url))
    tab.goto(page.as_uri())
    tab.wait_for_selector("body[data-drawn]")

    key = tab.locator("#map .legendtext").all_text_contents()
    assert {
        "Bridges",
        "Buildings",
        "Barriers and walls",
        "Portals",
        "Receptors",
        "Masts",
        "Variant: stack",
    } <= set(key)
    assert "Survey office" in tab.inner_text("body")
    assert (tab.inner_text("h1"), tab.locator("img").count()) == (MARKUP, 0)

    # A receptor's dot is drawn by plotly, and the reading under it by us.
    def read_at_the_second_receptor():
        dot = tab.locator("#map .scatterlayer .trace:has(.textpoint) .point").nth(1).bounding_box()
        tab.mouse.move(dot["x"] + dot["width"] / 2, dot["y"] + dot["height"] / 2)
        return [float(number) for number in re.findall(r"-?\d+\.\d", tab.inner_text("#pointer"))]

    assert read_at_the_second_receptor() == pytest.approx([10, 40, 504], abs=0.6)
    tab.mouse.wheel(0, -300)
    tab.wait_for_function("() => Math.abs(map.layout.yaxis.range[1] - map.layout.yaxis.range[0]) < 155")
    assert read_at_the_second_receptor() == pytest.approx([10, 40, 504], abs=0.6)

    assert tab.locator("#choice option").all_text_contents() == [
        "Tunnel east (1,000 m)",
        f"Road {MARKUP} (132 m)",
    ]
    tab.select_option("#choice", index=1)
    deck = tab.evaluate("() => document.getElementById('section').data.at(-1)")
    assert (deck["name"], deck["y"][0], deck["y"][-1]) == ("Deck", 500, 503)
    assert tab.locator("#relief canvas").count() > 0
    assert not faults
    assert [url for url in requests if not url.startswith(("data:", "blob:"))] == [page.as_uri()]
