"""`ultimax app`: the web page, served to this computer alone."""

import argparse
import os
import threading
import webbrowser

from ultimax._cli import output
from ultimax._cli.parsing import Commands
from ultimax._support.extras import require


def add_to(commands: Commands) -> None:
    parser = commands.add_parser(
        "app",
        example="app --port 8600",
        help="plan a sale, or explore the model, on a local web page",
        description="Start a web page that only this computer can reach, and open it in the "
        "browser. Ctrl-C stops it.",
    )
    parser.set_defaults(run=_run)
    parser.add_argument(
        "--port", type=_port, metavar="N", help="to listen on (default: 8501, or any that is free)"
    )
    parser.add_argument("--no-browser", action="store_true", help="only print the page's address")


def _port(text: str) -> int:
    if not text.isdecimal() or int(text) > 65535:
        raise argparse.ArgumentTypeError(f"{text!r:.40} is not a whole number up to 65535")
    return int(text)


def _run(arguments: argparse.Namespace) -> None:
    require("streamlit", "app")
    require("starlette", "app")
    require("uvicorn", "app")
    require("matplotlib", "plot")
    require("exchange_calendars", "market")
    from ultimax._app import server

    with server.listen(arguments.port) as listener:
        address = "http://{}:{}".format(*listener.getsockname())

        def announce() -> None:
            output.print_text(f"The page is at {address}\nPress Ctrl-C to stop it.")
            if not arguments.no_browser:
                # With some browsers, the call lasts until they are closed.
                threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()

        server.serve(listener, announce)
    # There is nothing to save, and Python would wait for any backtest that is still running.
    os._exit(0)
