from support.browser import drawn_charts, open_page
from support.command import heliotest
from support.datasheet import write_results
from support.needs import ROOT

TABLE = ROOT / "data/examples/hot-water/greensboro.csv"
NAME = "</script><b>Roof & co</b>"


def test_the_yield_page_draws_its_charts_and_keeps_text_as_text(tmp_path):
    write_results(tmp_path, {"simulated": True})
    (tmp_path / "system.toml").write_text(
        f"name = '{NAME}'\n[collector]\nresults = 'results.json'\narea = 20\ntilt = 50\n"
        f"[climate]\nweather = '{TABLE}'\n[space_heating]\nloss = 200\n"
    )
    heliotest("yield", tmp_path / "system.toml", "--chart", tmp_path / "yield.html")
    with open_page(tmp_path / "yield.html") as page:
        assert drawn_charts(page) == 5
        assert page.inner_text("h1") == NAME
        assert "simulated" in page.inner_text(".banner")


def test_the_utilizability_page_draws_the_methods_and_the_bounds(tmp_path):
    options = ("--tilt", 50, "--azimuth", 240, "--critical", 200, "--critical-to", 400)
    heliotest("utilizability", TABLE, *options, "--chart", tmp_path / "page.html")
    with open_page(tmp_path / "page.html") as page:
        assert drawn_charts(page) == 2
