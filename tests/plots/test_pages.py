"""The HTML pages, in a real browser."""

import shutil

import numpy as np
import pandas as pd
import pytest

import circtrees as ct

sync_api = pytest.importorskip("playwright.sync_api", reason="Playwright is absent")
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="Chromium is not on the PATH")

AWKWARD = "</script><b>"
LEVEL = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def browser():
    with sync_api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM)


@pytest.fixture
def visit(browser):
    """Open a file at phone width, offline, and fail on any error or request."""
    context = browser.new_context(viewport={"width": 360, "height": 740}, offline=True)
    page, trouble = context.new_page(), []
    page.on("pageerror", lambda error: trouble.append(error))
    page.on("console", lambda message: trouble.append(message.text))
    page.on("request", lambda r: r.url.startswith("file:") or trouble.append(r.url))

    def open_file(path):
        page.goto(path.as_uri())
        return page

    yield open_file
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    context.close()
    assert not trouble


@pytest.fixture
def explorer(cli, visit, tmp_path):
    assert cli("explore", "--out", tmp_path / "explorer.html").code == 0
    return visit(tmp_path / "explorer.html")


@pytest.mark.parametrize(
    ("name", "family", "settings"),
    [
        ("vonmises", ct.families.VonMises, {"mu": [3.14, -1, 0], "kappa": [50, 2.5, 0]}),
        ("cipc", ct.families.CIPC, {"omega": [-3.14, 2, 0], "gamma": [20, 0.5, 0]}),
        (
            "gcpc",
            ct.families.GCPC,
            {"omega": [3, -2, 0], "gamma": [20, 0.3, 0], "lam": [0.05, 10, 2]},
        ),
    ],
)
@pytest.mark.slow
def test_the_explorers_numbers_equal_pythons(explorer, name, family, settings):
    for values in zip(*settings.values(), strict=True):
        for parameter, value in zip(settings, values, strict=True):
            explorer.fill(f"#{name}-{parameter}", str(value))
        truth = family(*values)
        for theta in (-3.1, -0.9, 2.95):
            explorer.fill("#theta", str(theta))
            pdf, cdf = map(float, explorer.locator(f"#{name}-values td").all_text_contents())
            assert pdf == pytest.approx(truth.pdf(theta), rel=1e-5, abs=0)
            assert cdf == pytest.approx(truth.cdf(theta), abs=1e-6)
        drawn = explorer.get_attribute(f"#cdf .curve.{name}", "points").split()
        y = np.array([float(point.split(",")[1]) for point in drawn])
        assert (np.diff(y) <= 0).all()
        assert (y[0], y[-1]) == (258, 14)


def test_the_explorer_works_by_keyboard(explorer):
    before = explorer.get_attribute("#polar .curve.vonmises", "points")
    for key in ("Tab", "Tab", "ArrowRight"):
        explorer.keyboard.press(key)
    assert explorer.input_value("#vonmises-mu") == "0.81"
    assert explorer.get_attribute("#polar .curve.vonmises", "points") != before
    for key in ("Shift+Tab", "Space"):
        explorer.keyboard.press(key)
    assert explorer.locator("#density .curve").count() == 2


@pytest.fixture(scope="module")
def tree():
    table = ct.simulate_tree(1000, random_state=0)
    level = np.where(table["x2"] < 0, LEVEL, "plain")
    rows = pd.DataFrame({AWKWARD: table["x1"], "kind": level, "</title>": np.degrees(table["y"])})
    return ct.fit_tree("`</title>` ~ .", rows, unit="degrees")


@pytest.fixture
def tree_page(tree, visit, tmp_path):
    ct.plot(tree, path=tmp_path / "tree.html")
    return visit(tmp_path / "tree.html")


def test_users_text_shows_as_text(tree_page):
    assert f"[2] {AWKWARD} ≤" in tree_page.inner_text("#tree")
    assert f"kind = {LEVEL}" in tree_page.inner_text("#tree")
    assert "</title>" in tree_page.title()
    assert tree_page.locator("b, img").count() == 0


def test_each_node_shows_pythons_fit_rule_and_tests(tree, tree_page):
    for node in tree.to_dict()["nodes"][::-1]:
        tree_page.click(f"#node-{node['id']} .words")
        fit = f"n = {node['n']:,}, μ = {node['mu']:.1f}°, κ = {node['kappa']:.3g}"
        assert tree_page.inner_text("#fit") == fit
        if "children" not in node:
            assert tree_page.inner_text("#rule") == tree.leaf_table().loc[node["id"], "rule"]
        statistic, _, adjusted = tree_page.locator("#tests td").all_text_contents()[:3]
        assert float(statistic) == pytest.approx(node["statistic"][AWKWARD], abs=0.005)
        assert float(adjusted) == pytest.approx(node["p_adjusted"][AWKWARD], rel=0.05, abs=0)


def test_the_tree_folds_and_unfolds_by_keyboard(tree_page):
    def press(*keys):
        for key in keys:
            tree_page.keyboard.press(key)
        return tree_page.get_by_role("treeitem").count(), tree_page.inner_text("#node")[:6]

    assert press("Tab", "Tab", "Tab", "ArrowDown", "ArrowDown") == (5, "Node 3")
    assert press("ArrowLeft") == (3, "Node 3")
    assert press("ArrowLeft", "Enter") == (1, "Node 1")
    assert press("ArrowRight", "End", "ArrowRight", "ArrowRight") == (5, "Leaf 4")
