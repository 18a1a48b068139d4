"""The report as Firefox shows it. Playwright cannot drive Debian's, so this speaks Marionette."""

import json
import shutil
import socket
import subprocess
import time
from pathlib import Path

import pytest

PROBES = Path(__file__).with_name("probes.js").read_text()
PREFERENCES = {
    "marionette.port": 0,
    "network.proxy.type": 1,  # to nowhere, so that it calls no one
    "network.proxy.socks": "127.0.0.1",
    "network.proxy.socks_port": 9,
    "network.dns.disabled": True,
    "browser.sessionhistory.max_total_viewers": 0,  # so that going back loads the page again
}


class Firefox:
    def __init__(self, connection):
        self.stream = connection.makefile("rwb")
        self.read()
        self.send("NewSession", timeouts={"script": 120_000})

    def read(self):
        length = b"".join(iter(lambda: self.stream.read(1) or b":", b":"))
        return json.loads(self.stream.read(int(length)))

    def send(self, command, **parameters):
        message = json.dumps([0, 1, f"WebDriver:{command}", parameters]).encode()
        self.stream.write(b"%d:%s" % (len(message), message))
        self.stream.flush()
        *_, error, result = self.read()
        assert error is None
        return result and result.get("value")

    def run(self, code):
        return self.send("ExecuteScript", script=f"const probes = ({PROBES}); {code}", args=[])

    def choose(self, menu, choice):
        self.run(f"""const menu = document.querySelector("select[aria-label={menu}]");
            menu.value = "{choice}"; menu.dispatchEvent(new Event("change", {{bubbles: true}}));""")


@pytest.fixture
def firefox(tmp_path):
    program = shutil.which("firefox-esr") or shutil.which("firefox")
    if program is None:
        pytest.skip("firefox is not installed")
    lines = (f"user_pref({json.dumps(k)}, {json.dumps(v)});" for k, v in PREFERENCES.items())
    (tmp_path / "user.js").write_text("\n".join(lines))
    command = [program, "--headless", "--marionette", "--no-remote", "--profile", tmp_path]
    with subprocess.Popen(command, env={"HOME": tmp_path}, stdout=subprocess.DEVNULL) as process:
        try:
            port = tmp_path / "MarionetteActivePort"
            while not (port.exists() and port.read_text()):
                assert process.poll() is None
                time.sleep(0.1)
            with socket.create_connection(("127.0.0.1", int(port.read_text())), 300) as connection:
                yield Firefox(connection)
        finally:
            process.terminate()


def test_the_report_survives_a_resize_going_back_and_a_narrow_screen(firefox, financed, tmp_path):
    # Firefox has no window as narrow as a phone, so the report is in a frame.
    report = (financed.parent / "brief.html").as_uri()
    (tmp_path / "frame.html").write_text(f'<iframe src="{report}" width=390 height=700></iframe>')
    firefox.send("Navigate", url=(tmp_path / "frame.html").as_uri())
    firefox.run("document.querySelector('iframe').width = 320")
    firefox.send("SwitchToFrame", id=0)
    firefox.run("window.fit()")
    assert firefox.run("return probes.hidden()") == []
    assert firefox.run("return probes.coloured()") > 0
    assert firefox.run("return document.querySelector('.js-plotly-plot').layout.dragmode") is False
    firefox.choose("View", "Plan")
    heights, benches = zip(*firefox.run("return probes.stepping()"), strict=True)
    assert min(heights) == max(heights) > 200
    assert len(set(benches)) == 3

    first, _ = firefox.run("return probes.agreeing()")
    firefox.choose("Plan", "baseline" if first == "hedged" else "hedged")
    firefox.send("Navigate", url="about:blank")
    firefox.send("Back")
    firefox.send("SwitchToFrame", id=0)
    chosen, drawn = firefox.run("return probes.agreeing()")
    assert drawn.startswith(f"{chosen}:")
