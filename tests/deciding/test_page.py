"""The report, in a real browser."""

import os
import shutil
import time
from pathlib import Path

import pytest
from selenium import webdriver
from selenium.webdriver import ActionChains, Keys

from xor_smoo import Result
from xor_smoo.formats.plan_file import read_plan

RELEASES = Path(__file__).parents[1] / "release"
FLAGS = """headless no-first-run disable-dev-shm-usage disable-background-networking
disable-component-update disable-sync disable-quic"""


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    driver = shutil.which("chromedriver")
    if driver is None and not os.environ.get("CI"):
        pytest.skip("needs Chromium and chromedriver")
    options, downloads = webdriver.ChromeOptions(), tmp_path_factory.mktemp("downloads")
    for flag in FLAGS.split():
        options.add_argument(f"--{flag}")
    if hasattr(os, "geteuid") and os.geteuid() == 0:  # root cannot start Chromium's sandbox
        options.add_argument("--no-sandbox")
    options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND")
    options.add_experimental_option("prefs", {"download.default_directory": str(downloads)})
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chrome:
        chrome.downloads = downloads
        yield chrome


@pytest.fixture
def page(browser):
    def visit(path, width=1300):
        size = {"width": width, "height": 900, "deviceScaleFactor": 1, "mobile": False}
        browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
        browser.get(path.as_uri())
        return lambda selector: browser.find_element("css selector", selector)

    yield visit
    assert browser.get_log("browser") == []


@pytest.fixture(scope="module")
def report(valley, command):
    command("report", "out", cwd=valley)
    return valley / "out" / "report.html"


def test_the_keyboard_chooses_a_plan_and_everything_follows(page, browser, report):
    find, result = page(report), Result.load(report.parent)
    assert "no better trade-off is missing" in find("#proved").text
    find("#slider").send_keys(Keys.HOME)
    assert find("#items").text == "This plan takes nothing."
    find("#slider").send_keys(Keys.END, Keys.LEFT)
    point = result.front[1]
    assert find("#position").text == f"Plan 2 of {len(result.front)}"
    names = [cell.text for cell in browser.find_elements("css selector", "#items td:first-child")]
    assert set(names) == set(point.selected) >= {"<b>dam</b>"}
    drawn = "return document.getElementById('map').data.find(t => t.name == 'in the plan').x"
    assert browser.execute_script(drawn).count(None) == len(names)
    find("#download").send_keys(Keys.ENTER)
    file, deadline = browser.downloads / "plan-2.csv", time.monotonic() + 30
    while not file.exists() and time.monotonic() < deadline:
        time.sleep(0.05)
    assert read_plan(file, names) == names


def test_the_reasons_are_those_of_pick(page, report, valley):
    from xor_smoo import network_problem

    find, problem = page(report), network_problem(valley / "links.csv", valley / "nodes.csv")
    first = Result.load(report.parent).explain(problem=problem).items[0]
    name, cost, change, *_ = find("#items tbody tr").text.split()
    assert (name, float(cost)) == (first.name, first.costs["cost"])
    assert float(change) == pytest.approx(first.changes["loss"], rel=0.01)


def test_a_click_chooses_a_plan_and_the_map_zooms(page, browser, report):
    find = page(report)
    dot = find("#front .trace:nth-child(2) .point")
    ActionChains(browser).move_to_element(dot).pause(0.2).click().pause(0.5).perform()
    assert find("#items").text == "This plan takes nothing."
    span = "const [a, b] = document.getElementById('map').layout.xaxis.range; return b - a"
    before = browser.execute_script(span)
    find("#closer").click()
    assert browser.execute_script(span) == pytest.approx(before / 2, rel=0.05)


def test_a_phone_needs_no_sideways_scrolling(page, browser, report):
    page(report, width=360)
    assert browser.execute_script("return document.documentElement.scrollWidth") <= 360


@pytest.mark.parametrize("run", sorted(RELEASES.glob("*/runs/*")), ids=lambda path: path.name)
def test_the_results_of_earlier_releases_get_a_page(page, run, tmp_path):
    result = Result.load(run)
    result.report(tmp_path / "report.html")
    assert f"of {len(result.front)}" in page(tmp_path / "report.html")("#position").text


def test_ranges_filter_the_plans_of_three_objectives(page, command, tmp_path):
    folder = shutil.copytree(RELEASES / "second" / "runs" / "network", tmp_path / "run")
    command("report", folder, cwd=tmp_path)
    find, front = page(folder / "report.html"), Result.load(folder).front
    limit = sorted(point.values[2] for point in front)[4]
    find("#filters div:last-child input:last-child").send_keys(str(limit))
    within = sum(point.values[2] <= limit for point in front)
    assert find("#position").text.endswith(f"; {within} within the ranges")
    assert find("#map").is_displayed()
