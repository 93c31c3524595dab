import re

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from studies.accounts.roles import ROLES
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
    assert_accessible(page)
    page.get_by_role("button", name="Add a parallel circuit").click()
    expect(page.get_by_role("heading", name="What changed")).to_be_visible()


def assert_accessible(page):
    page.wait_for_load_state("networkidle")
    violations = Axe().run(page).response["violations"]
    serious = [found for found in violations if found["impact"] in ("serious", "critical")]
    assert [(page.url, found["id"], found["nodes"][0]["html"]) for found in serious] == []


def follow(page, *links):
    for link in links:
        page.get_by_role("link", name=link).first.click()
        assert_accessible(page)


def test_reviewer_publishes_and_a_viewer_then_reads_the_study(installation, page):
    installation.command("import_case", "RTS", *RTS_PLF.glob("*.csv"))
    for year, scale in ((2025, 1.0), (2026, 0.8)):
        about = ("--series", "Annual", "--year", year, "--title", f"<script>{year}</script>")
        run = installation.command("run", "RTS", "--method", "plf", "--set", f"rating_scale={scale}", *about)["run"]
    installation.command("review", "submit", run)
    passwords = {role: installation.command("user", role, "--role", role)["password"] for role in ROLES}
    address = installation.serve()[1]["address"]

    log_in(page, address, "reviewer", passwords["reviewer"])
    assert_accessible(page)
    follow(page, "<script>2026</script>", "Compare with 2025", "Lines", "<script>2026</script>", "Network diagram")
    follow(page, "Tables", "Provenance", "Overloaded lines", "7-8-1")
    page.locator("textarea").fill("Needs a second circuit.")
    page.locator("[name=mark]").select_option("mitigation planned")
    page.get_by_role("button", name="Comment").click()
    expect(page.locator("h2.subject")).to_contain_text("mitigation planned")
    follow(page, re.compile("^Review$"))
    page.locator("[name=reason]").fill("Checked.")
    for step in ("Approve", "Publish"):
        page.get_by_role("button", name=step).click()
    expect(page.locator(".answer")).to_contain_text("study of record for 2026")
    follow(page, "Annual", "Audit log")
    page.get_by_role("button", name="Log out").click()
    assert_accessible(page)

    log_in(page, address, "viewer", passwords["viewer"])
    follow(page, "Studies")
    expect(page.locator("main")).not_to_contain_text("<script>2025")
    follow(page, "<script>2026</script>", "Overloaded lines", "7-8-1")
    page.get_by_text("Download", exact=True).click()
    with page.expect_download() as download:
        page.get_by_role("link", name="Report (PDF)").click()
    assert download.value.path().read_bytes().startswith(b"%PDF")
    page.get_by_role("link", name="API", exact=True).click()
    expect(page.get_by_text("/api/v1/studies/").first).to_be_visible()
    page.get_by_role("button", name="Log out").click()

    log_in(page, address, "administrator", passwords["administrator"])
    follow(page, "Users", "administrator", "Cases", "RTS", "1", "Branches", "Start a study")
    page.get_by_role("link", name="Admin", exact=True).click()
    page.get_by_role("link", name="Revisions").first.click()
    expect(page.locator("#result_list")).to_contain_text("RTS")
