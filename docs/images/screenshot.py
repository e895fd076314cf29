"""Save a picture of the report of `wassimg diff` on the sample pair. It needs Chromium on the PATH."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image

SAMPLES = Path(__file__).parents[2] / "sample_images"
WINDOW, CARD = "800,1100", (21, 188, 779, 889)

with tempfile.TemporaryDirectory() as folder:
    report, shot = Path(folder, "report.html"), Path(folder, "shot.png")
    diff = [sys.executable, "-m", "wassimg", "diff", "page_old.png", "page_new.png", "--report", report]
    subprocess.run(diff, cwd=SAMPLES, check=False)
    flags = ["--headless", "--hide-scrollbars", "--disable-background-networking", f"--window-size={WINDOW}"]
    flags += ["--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={folder}", f"--screenshot={shot}"]
    flags += ["--no-sandbox"] if os.geteuid() == 0 else []
    subprocess.run(["chromium", *flags, report.as_uri()], check=True, capture_output=True)
    Image.open(shot).convert("RGB").crop(CARD).save(sys.argv[1], optimize=True)
