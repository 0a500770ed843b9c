import os

import pytest

from tests.report.browser import Tab, chromium
from tests.report.firefox import FirefoxTab
from tests.report.marionette import firefox


def pytest_configure(config):
    config.addinivalue_line(
        "markers", "both_browsers: runs in Firefox too; with GJOINT_FIREFOX=all, every test of a tab does"
    )


def pytest_generate_tests(metafunc):
    if "tab" in metafunc.fixturenames:
        in_both = os.environ.get("GJOINT_FIREFOX") == "all" or metafunc.definition.get_closest_marker("both_browsers")
        metafunc.parametrize("tab", ["chromium", "firefox"] if in_both else ["chromium"], indirect=True)


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture(scope="module")
def chromium_tab(browser):
    return Tab(browser)


@pytest.fixture(scope="session")
def firefox_tab(tmp_path_factory):
    with firefox(tmp_path_factory.mktemp("firefox")) as remote:
        yield FirefoxTab(remote)


@pytest.fixture
def tab(request):
    return request.getfixturevalue(f"{request.param}_tab")
