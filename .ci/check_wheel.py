"""Installs Tapewatch outside the checkout, and checks that it scans and serves the styled demo.

python .ci/check_wheel.py                    from a freshly built wheel
python .ci/check_wheel.py git+file:///...    from anything else that pip can install
"""

import os
import re
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

CHECKOUT = Path(__file__).resolve().parent.parent


def install(folder: Path, requirement: str | None) -> Path:
    if requirement is None:
        build = [sys.executable, "-m", "build", "--wheel", "--outdir", folder, CHECKOUT]
        subprocess.run(build, check=True, stdout=subprocess.DEVNULL)
        requirement = str(next(folder.glob("*.whl")))
    subprocess.run([sys.executable, "-m", "venv", folder / "venv"], check=True)
    pip = [folder / "venv/bin/pip", "install", "--quiet", "--disable-pip-version-check"]
    subprocess.run([*pip, "-c", CHECKOUT / "requirements.txt", requirement], check=True)
    return folder / "venv/bin/tapewatch"


def check_scan(program: Path, folder: Path) -> None:
    sample = shutil.copy(CHECKOUT / "data/orders.csv", folder)
    table = subprocess.check_output([program, "scan", sample], cwd=folder, text=True)
    assert table.startswith("time,observable,frame") and ",pulse,up," in table, table


def check_serve(program: Path, folder: Path) -> None:
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        port = free.getsockname()[1]
    environment = os.environ | {"TAPEWATCH_DEMO": str(folder / "demo")}
    server = subprocess.Popen([program, "serve", "--port", str(port)], cwd=folder, env=environment)

    def get(path: str) -> str:
        with build_opener(ProxyHandler({})).open(f"http://127.0.0.1:{port}{path}") as answer:
            return answer.read().decode()

    try:
        deadline = time.monotonic() + 300
        while True:
            try:
                page = get("/")
                break
            except OSError:
                assert server.poll() is None and time.monotonic() < deadline, "nothing is served"
                time.sleep(1)
        styles = "".join(map(get, re.findall(r'stylesheet" href="([^"]+)"', page)))
        assert "--bs-body-bg" in styles and "--Dash-Text-Primary" in styles, "styles are missing"
        assert "Overview" in get("/_dash-layout") and (folder / "demo/tapewatch.toml").exists()
    finally:
        server.terminate()
        server.wait()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        tapewatch = install(Path(name), sys.argv[1] if sys.argv[1:] else None)
        check_scan(tapewatch, Path(name))
        check_serve(tapewatch, Path(name))
    print("The installed program scans and serves.")
