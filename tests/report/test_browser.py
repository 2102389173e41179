import pytest

from wattpool.report import run_report


@pytest.fixture
def open_report(browser, tmp_path):
    """Every test also fails on a console error, a dialog, or a request for anything but the file itself."""
    file, trouble = tmp_path / "report.html", []
    page = browser.new_page(timezone_id="America/Los_Angeles")
    page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
    page.on("pageerror", trouble.append)
    page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda sent: sent.url.startswith((file.as_uri(), "blob:")) or trouble.append(sent.url))

    def show(results):
        file.write_text(run_report(results), encoding="utf-8")
        page.goto(file.as_uri())
        page.wait_for_selector("body[data-drawn]")
        return page

    yield show
    page.close()
    assert trouble == []


@pytest.mark.long
def test_a_reader_can_choose_save_print_and_use_a_phone(open_report, pair):
    page = open_report(pair)
    assert page.locator(".plot:has(.main-svg)").count() == page.locator(".plot").count() == 9
    assert page.locator("[data-chart=price] .xtick").first.text_content().startswith("12:00")  # not the browser's zone

    legend = page.locator("#member .legendtext")
    assert legend.all_text_contents() == ["Fixed load", "Battery", "Net"]
    page.get_by_label("Member").first.select_option("sunny")
    page.wait_for_selector("#member .legendtext:text-is('PV')")
    assert legend.all_text_contents() == ["Fixed load", "PV", "Net"]
    assert "Its bill is 0.050" in page.inner_text("#member figcaption")

    with page.expect_download() as saved:
        page.locator("[data-chart=price] [data-title='Save as SVG']").dispatch_event("click")
    assert "Pool price" in saved.value.path().read_text(encoding="utf-8")
    page.evaluate("addEventListener('beforeprint', () => window.printed = plots[0].layout.width)")
    page.pdf()
    assert page.evaluate("printed") == 680

    for width in (20, 360):
        page.set_viewport_size({"width": width, "height": 700})
        page.wait_for_function("() => [...document.querySelectorAll('.plot')].every(plot => plot.layout.width < 360)")
    page.wait_for_function("() => document.documentElement.scrollWidth <= 360")


@pytest.mark.long
def test_hostile_names_stay_text(open_report, hostile):
    page, names = open_report(hostile), list(hostile.summary["members"])
    assert page.inner_text("h1") == hostile.summary["name"]
    assert page.locator("option").all_text_contents() == names
    assert set(page.locator("#bills td:first-child").all_text_contents()) == set(names)
    assert set(page.locator("[data-chart=flows] .legendtext").all_text_contents()) >= set(names)
    shortened = {name if len(name) <= 22 else name[:21] + "…" for name in names}
    assert set(page.locator("[data-chart=bills] .ytick").all_text_contents()) == shortened

    tooltips = ""
    for point in range(len(names)):
        hover = "n => Plotly.Fx.hover(document.querySelector('[data-chart=bills]'), [{curveNumber: 0, pointNumber: n}])"
        page.evaluate(hover, point)
        page.wait_for_timeout(100)  # plotly throttles tooltips
        tooltips += page.text_content("[data-chart=bills] .hoverlayer")
    assert all(name in tooltips for name in names)
    assert page.locator("main img, main b, main script, main a[href], main svg a").count() == 0
