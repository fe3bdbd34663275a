"""Pages in headless Chromium."""

import html
import json
import os
import re
import shutil
import subprocess

from support.commands import need

QUIET = (
    "--disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update"
)
WATCH = (
    "<script>const errors = []; addEventListener('error', (event) => errors.push(event.message));</script>"
)


def run_in_page(page, script):
    """Open `page` with no network, run the body of a function in it, and give what that returns."""
    browser = need(shutil.which("chromium") or shutil.which("chromium-browser"), "Chromium")
    probe = f"""<script>
        let value = null;
        try {{ value = (() => {{ {script} }})(); }} catch (error) {{ errors.push(String(error)); }}
        document.body.replaceChildren(Object.assign(document.createElement("pre"), {{ id: "answer" }}));
        document.getElementById("answer").textContent = JSON.stringify({{ value, errors }});
    </script>"""
    probed = page.with_name("probed.html")
    text = (
        page.read_text(encoding="utf-8")
        .replace("</head>", WATCH + "</head>")
        .replace("</body>", probe + "</body>")
    )
    probed.write_text(text, encoding="utf-8")
    command = [
        browser,
        "--headless",
        *QUIET.split(),
        "--disable-sync",
        "--host-resolver-rules=MAP * ~NOTFOUND",
    ]
    command += [f"--user-data-dir={page.with_name('profile')}", "--window-size=1280,900", "--dump-dom"]
    # Chromium's sandbox refuses to start as root.
    command += ["--no-sandbox"] * (os.geteuid() == 0)
    done = subprocess.run([*command, probed.as_uri()], capture_output=True, encoding="utf-8", timeout=240)
    found = re.search(r'<pre id="answer">(.*)</pre>', done.stdout, re.DOTALL)
    assert found, done.stderr
    answer = json.loads(html.unescape(found[1]))
    assert answer["errors"] == []
    return answer["value"]
