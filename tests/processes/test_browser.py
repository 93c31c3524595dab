from playwright.sync_api import expect

from tests.data import RTS_PLF
from tests.processes.conftest import log_in


def test_analyst_goes_from_login_through_a_real_worker_to_a_line(installation, page):
    log_in(page, **installation.serve()[1])
    page.get_by_role("link", name="Upload a case").click()
    page.get_by_label("Case", exact=True).fill("Modified RTS")
    page.get_by_label("Files").set_input_files(sorted(RTS_PLF.glob("*.csv")))
    page.get_by_role("button", name="Upload and preview").click()
    expect(page.locator(".answer")).to_contain_text("24 buses, 38 branches")
    page.get_by_role("button", name="Store this revision").click()
    page.get_by_role("link", name="Start a study").click()
    page.get_by_label("Which lines overload, how often and why").check()
    page.locator("[name=plf-rating_scale]").fill("0.8")
    page.get_by_role("button", name="Run the study").click()
    expect(page.locator(".answer").first).to_contain_text("7 lines can overload")
    page.get_by_role("link", name="Overloaded lines").click()
    page.get_by_role("link", name="7-8-1").click()
    expect(page.locator(".answer").first).to_contain_text("140 MW rating with probability 0.960")
    page.wait_for_load_state("networkidle")
    assert page.locator(".chart img").first.evaluate("image => image.naturalWidth") > 0
