"""Opens the pages in Chromium, with no network, and uses them as a person would."""

import io
import re
import shutil
from pathlib import Path

import matplotlib.image
import numpy as np
import pytest
from playwright.sync_api import sync_playwright

import wos

COOLER = Path(__file__).parents[2] / "docs/tutorial/cooler.step"
LAPTOP = {"viewport": {"width": 1280, "height": 800}}
PHONE = {"viewport": {"width": 380, "height": 740}, "has_touch": True, "is_mobile": True}
LOADS = {"material.chip.power": 5, "material.chip.conductivity": 150, "material.disc.conductivity": 390}
NUMBER = r"-?\d[\d.]*(?:e-?\d+)?"


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        flags = ["--disable-background-networking", "--use-angle=swiftshader", "--enable-unsafe-swiftshader"]
        yield playwright.chromium.launch(executable_path=shutil.which("chromium") or "chromium", args=flags)


@pytest.fixture
def opened(browser, tmp_path):
    """Saves something as a page and opens it. The page must load nothing else, and must log no error."""
    faults = []

    def open_page(saved, device=LAPTOP):
        path = tmp_path / "page.html"
        saved.save(path)
        page = browser.new_context(offline=True, **device).new_page()
        page.on("pageerror", faults.append)
        page.on("dialog", faults.append)
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on(
            "request",
            lambda request: not request.url.startswith((path.as_uri(), "data:")) and faults.append(request.url),
        )
        page.goto(path.as_uri())
        settle(page)
        assert page.evaluate("document.documentElement.scrollWidth") <= device["viewport"]["width"]
        return page

    yield open_page
    assert not faults


@pytest.fixture(scope="module")
def cooler_file(tmp_path_factory):
    return wos.init(COOLER, tmp_path_factory.mktemp("cooler") / "cooler.toml")


@pytest.fixture(scope="module")
def cooler(cooler_file):
    scene = wos.Scene.load(cooler_file, set=LOADS)
    return scene, wos.page(scene, walks=64, title="<b>5 W</b>")


def settle(page):
    page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")


def at(page, across=0.5, down=0.5):
    page.locator("#stage").scroll_into_view_if_needed()
    box = page.locator("#stage").bounding_box()
    return box["x"] + across * box["width"], box["y"] + down * box["height"]


def turn_over(page):
    page.mouse.move(*at(page, 0.5, 0.8))
    page.mouse.down()
    page.mouse.move(*at(page, 0.5, 0.2), steps=4)
    page.mouse.up()
    settle(page)


def reading(page):
    """The value, its error, the part and the place that the page shows."""
    value, error = re.match(rf"({NUMBER})(?: ± ({NUMBER}))?", page.inner_text("#value")).groups()
    part, place = page.inner_text("#place").split(", at ")
    return float(value), float(error or 0), part, [float(number) for number in re.findall(NUMBER, place)]


def assert_true_of(scene, page):
    value, error, _, place = reading(page)
    truth = wos.solve(scene, [place], walks=256, quiet=True)
    assert 0 < error < 0.1 and abs(value - truth.u[0]) < 4 * np.hypot(error, truth.stderr[0]) + 0.002


def assert_coloured_for(value, page):
    """The canvas has the hue that the colour bar gives this value, beside the middle. Light changes only brightness."""
    low, high = page.evaluate("model.field.range")
    picture = matplotlib.image.imread(io.BytesIO(page.locator("#stage").screenshot()))
    drawn = picture[len(picture) // 2 + 12, picture.shape[1] // 2, :3]
    hues = matplotlib.colormaps["viridis"](np.linspace(0, 1, 256))[:, :3]
    cosines = hues @ drawn / np.linalg.norm(hues, axis=1) / np.linalg.norm(drawn)
    assert cosines.max() > 0.999 and np.linspace(low, high, 256)[cosines.argmax()] == pytest.approx(value, abs=0.5)


def test_a_result_turns_and_shows_the_value_under_the_pointer(opened, cooler):
    scene, result = cooler
    page = opened(result)
    assert page.inner_text("h1") == "<b>5 W</b>" and "°C" in page.inner_text("table >> nth=0")
    page.mouse.click(*at(page))
    assert reading(page)[2] == "sink" and page.inner_text("#value").endswith("°C")
    assert_true_of(scene, page)
    assert_coloured_for(reading(page)[0], page)
    turn_over(page)
    page.mouse.click(*at(page))
    assert reading(page)[2] == "chip"
    assert_coloured_for(reading(page)[0], page)
    assert_true_of(scene, page)


def test_parts_hide_and_a_cut_shows_the_inside(opened, cooler):
    scene, result = cooler
    page = opened(result)
    turn_over(page)
    page.get_by_label("chip").uncheck()
    page.mouse.click(*at(page))
    assert reading(page)[2:] == ("disc", pytest.approx([25, 15, -1.5], abs=1))
    page.get_by_label("disc").uncheck()
    page.click("#reset")
    page.select_option("#cuts select", index=1)
    page.mouse.click(*at(page))
    assert reading(page)[3][0] == pytest.approx(25, abs=0.1)
    assert_true_of(scene, page)


def test_a_tap_reads_a_value_on_a_phone(opened, cooler):
    page = opened(cooler[1], PHONE)
    page.touchscreen.tap(*at(page))
    assert_true_of(cooler[0], page)


def test_a_flat_scene_shows_its_field(opened):
    square = [[0, 0], [2, 0], [2, 1], [0, 1]]
    wall = wos.Boundary(name="<img src=x onerror=alert(1)>", dirichlet="x + 10*y")
    page = opened(wos.page(wos.Scene(square, [[0, 1], [1, 2], [2, 3], [3, 0]], boundaries=[wall]), walks=64))
    page.mouse.move(*at(page, 0.7, 0.4))
    value, error, _, (x, y) = reading(page)
    assert x > 1.2 and y > 0.55 and abs(value - x - 10 * y) < 4 * error + 0.002


def test_a_slider_goes_through_the_times(opened):
    square = [[0, 0], [2, 0], [2, 1], [0, 1]]
    material = wos.Material(density=1, specific_heat=1, power="if(t < 3, 20, -10)")
    scene = wos.Scene(square, [[0, 1], [1, 2], [2, 3], [3, 0]], neumann=0, materials=[material], initial=20, unit="m")
    result = wos.page(scene, at=range(6), walks=1)
    for device in (PHONE, LAPTOP):
        page = opened(result, device)
    assert page.inner_text("#time output") == "t = 3 s" and "at t = 3 s" in page.inner_text("p >> nth=0")
    page.mouse.click(*at(page))
    for number, value in ((3, 50), (1, 30), (5, 40)):
        page.get_by_label("Time", exact=True).fill(str(number))
        settle(page)
        assert page.inner_text("#time output") == f"t = {number} s" and reading(page)[0] == pytest.approx(value)
        assert_coloured_for(value, page)
    assert page.evaluate("document.querySelector('img').naturalWidth") > 0


def test_a_click_on_a_face_gives_lines_that_choose_it(opened, cooler_file):
    for device in (PHONE, LAPTOP):
        page = opened(wos.info(COOLER), device)
    turn_over(page)
    page.mouse.click(*at(page))
    assert page.inner_text("#value").startswith("chip, face surface ")
    material, boundary = page.inner_text("#paste").split("\n\n")
    assert material.startswith('[[material]]\ngroup = "chip"')
    edited = cooler_file.with_name("edited.toml")
    edited.write_text(cooler_file.read_text().replace("\n[[boundary]]", f"\n{boundary}\n[[boundary]]"))
    assert wos.info(edited).facts["boundaries"][0]["area"] == pytest.approx(16e-6)


def test_results_show_themselves_in_a_notebook(opened, cooler, tmp_path):
    scene, result = cooler
    table = wos.sweep(scene, "material.chip.power", np.array([2.5, 5]), relative_error=0.003)
    assert table.shared and table.results["chip max"][1] == pytest.approx(result.totals.materials[0].max, abs=0.5)
    assert "chip max (°C)" in table._repr_html_()
    field = wos.solve(scene, slice="y=15", res=32, walks=4)
    field.save(tmp_path / "a.png", title="a", range=(60, 80), isotherms=[70, 72])
    assert field._repr_png_().startswith(b"\x89PNG") and field._repr_png_() != (tmp_path / "a.png").read_bytes()

    class Notebook:
        def save(self, path):
            path.write_text(result._repr_html_())

    assert "Point at the part" in opened(Notebook()).frame_locator("iframe").locator("#value").inner_text()


def test_the_python_package_of_gmsh_serves_where_no_command_does(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", "")
    monkeypatch.setenv("WOS_CACHE", str(tmp_path))
    assert [solid["groups"][0] for solid in wos.info(COOLER).facts["solids"]] == ["sink", "disc", "chip"]
