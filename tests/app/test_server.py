"""`ultimax app` as a user runs it, and its page in a real browser."""

import http.client
import re
import shutil
import signal
import socket
import subprocess
from contextlib import closing, contextmanager
from pathlib import Path
from types import SimpleNamespace

import matplotlib
import pytest

from processes import command, environment, on_linux
from ultimax import market
from ultimax._cli import main

pytest.importorskip("streamlit")

BROWSER = shutil.which("chromium") or shutil.which("google-chrome")
# The command, in a Python that reports temporary files, and stops any attempt to reach a host.
WATCHED = """
import signal, webbrowser
from ultimax._cli import main

def watch(event, details):
    if event in ("socket.connect", "socket.sendto", "socket.getaddrinfo", "socket.gethostbyname"):
        print("reached out:", event, details, file=sys.stderr, flush=True)
        raise OSError("stopped")
    if event == "open" and details[2] & os.O_TMPFILE == os.O_TMPFILE:
        print("made a temporary file", file=sys.stderr, flush=True)

sys.addaudithook(watch)
signal.signal(signal.SIGINT, signal.default_int_handler)
webbrowser.open = lambda address: print("opened", address, flush=True)
sys.exit(main(["app", *sys.argv[1:]]))
"""
# A user's own settings, each of which would undo a promise. The theme's host is a closed port.
SETTINGS = """
browser.gatherUsageStats = true
client.toolbarMode = "developer"
server = {{address = "127.0.0.2", maxUploadSize = 999, baseUrlPath = "other", headless = false}}
theme = {{base = "{elsewhere}/theme.toml", font = "Far:{elsewhere}/font.css"}}
"""


@contextmanager
def running(home, *flags):
    """Yields the port and the process. Then Ctrl-C must end it, without a word of complaint."""
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        elsewhere = f"http://127.0.0.1:{closed.getsockname()[1]}"
        (home / ".streamlit").mkdir()
        (home / ".streamlit" / "config.toml").write_text(SETTINGS.format(elsewhere=elsewhere))
        variables = environment(
            HOME=str(home),
            MPLCONFIGDIR=matplotlib.get_cachedir(),
            STREAMLIT_BROWSER_GATHER_USAGE_STATS="true",
            STREAMLIT_SERVER_ADDRESS="127.0.0.2",
            STREAMLIT_SERVER_BASE_URL_PATH="other",
            STREAMLIT_SERVER_PORT="auto",
            STREAMLIT_THEME_BASE=f"{elsewhere}/theme.toml",
        )
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        arguments = [*command(WATCHED), "--port", "0", *flags]
        with subprocess.Popen(arguments, cwd=home, env=variables, **pipes) as process:
            try:
                found = re.search(r"http://127\.0\.0\.1:(\d+)", process.stdout.readline())
                assert found, process.stderr.read()
                assert "Ctrl-C" in process.stdout.readline()
                yield int(found[1]), process
                process.send_signal(signal.SIGINT)
                assert process.wait(60) == 0
                assert process.stdout.read() + process.stderr.read() == ""
            finally:
                process.kill()


def get(port, path="/", **headers):
    with closing(http.client.HTTPConnection("127.0.0.1", port, timeout=60)) as connection:
        connection.request("GET", path, headers=headers)
        with connection.getresponse() as response:
            return response


@on_linux
@pytest.mark.slow
def test_the_server_answers_only_its_own_page(tmp_path):
    with running(tmp_path) as (port, process):
        assert process.stdout.readline() == f"opened http://127.0.0.1:{port}\n"
        assert "default-src 'self'" in get(port).headers["Content-Security-Policy"]
        assert get(port, Host=f"localhost:{port}").status == 200
        assert get(port, Host=f"other.invalid:{port}").status == 403
        upgrade = {"Connection": "Upgrade", "Upgrade": "websocket", "Sec-WebSocket-Version": "13"}
        upgrade["Sec-WebSocket-Key"] = "A" * 22 + "=="
        stream = "/_stcore/stream"
        assert get(port, stream, Origin=f"http://127.0.0.1:{port}", **upgrade).status == 101
        assert get(port, stream, Origin="http://other.invalid", **upgrade).status == 403


def test_a_busy_port_is_named_or_avoided(capsys, monkeypatch):
    from ultimax._app import server

    with socket.create_server(("127.0.0.1", 0)) as busy:
        port = busy.getsockname()[1]
        assert main(["app", "--port", str(port)]) == 1
        assert capsys.readouterr().err.startswith(f"ultimax: error: port {port} is in use")
        monkeypatch.setattr(server, "_USUAL_PORT", port)
        with server.listen(None) as listener:
            assert listener.getsockname()[0] == "127.0.0.1"
            assert listener.getsockname()[1] != port


@pytest.mark.parametrize("change", ["files", "setting", "spool"])
def test_the_page_refuses_a_library_that_would_undo_its_privacy(change, monkeypatch, capsys):
    from ultimax._app import server

    # Streamlit's settings belong to the whole process, so this stands in for its parser.
    def parse(**_):
        if change != "files":
            server.config.get_config_files("config.toml")
        taken = server._SETTINGS | {"browser.gatherUsageStats": change == "setting"}
        return {name: SimpleNamespace(value=value) for name, value in taken.items()}

    monkeypatch.setattr(server.config, "get_config_options", parse)
    monkeypatch.setattr(server.uvicorn, "Server", lambda _: pytest.fail("it started"))
    if change == "spool":
        monkeypatch.delattr(server.MultiPartParser, "spool_max_size")
    assert main(["app", "--port", "0", "--no-browser"]) == 1
    package = "starlette" if change == "spool" else "streamlit"
    assert f"will not start, since with {package}" in capsys.readouterr().err


@pytest.mark.parametrize("port", ["-1", "65536", "80.5", "web"])
def test_a_bad_port_is_refused(port, capsys):
    assert main(["app", "--port", port]) == 2
    assert "up to 65535" in capsys.readouterr().err


@on_linux
@pytest.mark.slow
@pytest.mark.skipif(BROWSER is None, reason="needs Chromium: apt-get install chromium")
@pytest.mark.filterwarnings("ignore::ultimax.UltimaxWarning")
def test_a_plan_lasts_two_days_in_a_browser_and_nothing_leaves(tmp_path, two_funds):
    playwright = pytest.importorskip("playwright.sync_api")
    expect = playwright.expect
    expect.set_options(timeout=90_000)
    asked, refused = [], []
    prices = market.read_prices(two_funds, column="Beta fund")
    plan = market.Plan.start(prices, "2025-03-31", shares=1000, calendar="XNYS")
    low = round(plan.advice.stops[0] - 0.05, 2)

    def save(page):
        with page.expect_download() as download:
            page.get_by_role("button", name="Save the plan").click()
        expect(page.get_by_text("Saved. Resume")).to_be_visible()
        return Path(download.value.path()).read_text()

    with running(tmp_path, "--no-browser") as (port, _), playwright.sync_playwright() as driver:
        own = re.compile(rf"(blob:)?(http|ws)://127\.0\.0\.1:{port}/")
        # Nor may the browser's own services find a host.
        no_names = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
        page = driver.chromium.launch(executable_path=BROWSER, args=[no_names]).new_page()
        page.set_default_timeout(90_000)
        page.route(re.compile(f"^(?!{own.pattern})"), lambda route: route.abort())
        page.on("request", lambda request: asked.append(request.url))
        page.on("websocket", lambda stream: asked.append(stream.url))
        # What the content security policy stops may never become a request.
        page.expose_function("refuse", lambda address: refused.append(address))
        page.add_init_script(
            "addEventListener('securitypolicyviolation', e => refuse(e.blockedURI))"
        )

        page.goto(f"http://127.0.0.1:{port}")
        expect(page.get_by_text("50MB per file").first).to_be_visible()
        page.locator("input[type=file]").first.set_input_files(two_funds)
        page.get_by_role("combobox", name="Which column holds the prices?").click()
        expect(page.get_by_role("option").first).to_have_text("![x](/leak.png) <b>A</b>")
        page.get_by_role("option", name="Beta fund").click()
        expect(page.get_by_text("as long as yours")).to_be_visible()
        page.get_by_role("combobox", name="Exchange").click()
        page.keyboard.type("new york")
        page.get_by_role("option", name="New York (XNYS").click()
        expect(page.get_by_text("Last day to act: 2025-03-31. ")).to_be_visible()
        expect(page.locator(".st-key-past tbody tr")).to_have_count(3)
        expect(page.locator(".st-key-stops tbody tr")).to_have_count(4)
        expect(page.locator("img:visible")).to_have_count(1)
        first_day = save(page)

        # Day two, on a phone, and with nothing left of day one but its file.
        page.set_viewport_size({"width": 390, "height": 844})
        page.reload()
        file = {"name": "plan.json", "mimeType": "application/json", "buffer": first_day.encode()}
        page.locator("[class*=st-key-resume] input").set_input_files(file)
        order = page.locator("[class*=st-key-order]")
        expect(order).to_contain_text("HOLD 1,000 shares")
        expect(order).to_be_in_viewport()
        assert order.bounding_box()["y"] < page.locator(".st-key-fields").bounding_box()["y"]
        page.get_by_label("Closing price").fill(str(low))
        page.get_by_role("button", name="Add the close").click()
        expect(order).to_contain_text("SELL 250 shares")
        # The earlier day's fields linger until the page is drawn in full.
        expect(page.get_by_label("Number of shares")).to_have_count(1)
        page.get_by_role("tab", name="Record a sale").click()
        expect(page.get_by_label("Number of shares")).to_have_value("250")
        page.get_by_label("Price of each").fill(str(low))
        page.get_by_role("button", name="Record the sale").click()
        expect(order).to_contain_text("HOLD 750 shares")
        expect(page.get_by_text("Not saved yet")).to_be_visible()
        second_day = save(page)
        assert not re.search(r"--[a-z]|\w=", page.locator("body").inner_text())

        page.get_by_role("tab", name="Explore the model").click()
        expect(page.locator("img:visible")).to_have_count(1)
        before = page.locator("img:visible").get_attribute("src")
        page.get_by_role("slider").first.press("ArrowLeft")
        expect(page.locator("img:visible")).not_to_have_attribute("src", before)
        expect(page.get_by_text("Deploy")).to_have_count(0)

    assert any(address.startswith("ws:") for address in asked)
    assert [address for address in asked if not own.match(address) or "leak" in address] == []
    assert refused == []
    assert market.Plan.from_json(first_day).advice.stops == pytest.approx(plan.advice.stops)
    plan = plan.add_close("2025-01-02", low).add_sale("2025-01-03", 250, low)
    saved = market.Plan.from_json(second_day)
    assert saved.terms == plan.terms
    assert saved.sales.equals(plan.sales)
    assert saved.advice.stops == pytest.approx(plan.advice.stops)
    assert {path.name for path in tmp_path.iterdir()} == {".streamlit", two_funds.name}
