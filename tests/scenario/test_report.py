"""report.html and the charts beside it."""
import base64
import csv
import html
import json
import os
import pathlib
import re
import shutil
import subprocess
import xml.etree.ElementTree as ET

import pytest
from harness import cachebed, refused, run, sets, write

SMALL = sets("cluster.transport=sim load.requests=4k zipf.objects=1k report.window=500")
needs_gnuplot = pytest.mark.skipif(not shutil.which("gnuplot"), reason="gnuplot is not installed")


def page(folder="out"):
    return pathlib.Path(folder, "report.html").read_text()


def chart(name, kind, folder="out"):
    (path,) = pathlib.Path(folder, "charts").glob(f"??-{name}.{kind}")
    return path


def texts(path):
    return ["".join(text.itertext()).strip() for text in ET.parse(path).findall(".//{*}text")]


@needs_gnuplot
def test_each_chart_has_its_data_script_svg_and_pdf():
    results = json.loads(cachebed(
        "run", "--scheme", "carp,icp", "--sweep", "cache.objects=50,100", "--out", "out", "--json",
        SMALL, sets("sweep.repeats=2 zipf.phases=early:2k,late:2k",
                    faults__schedule="kill node2 at 75%")).stdout)
    titles = re.findall(r"<figcaption>(.*?) <span>", page())
    for wanted in ("Hit ratio over time", "Hops over time", "Distribution of hops", "Latency",
                   "Overhead of cooperation", "Outcomes by node", "Load by node", "Who forwarded",
                   "Hit ratio against cache.objects", "Hops against cache.objects"):
        assert any(title.startswith(wanted) for title in titles)
    links = re.findall(r'href="(.*?)"', page())
    assert len(links) == 4 * len(titles) and all(os.path.getsize(f"out/{x}") for x in links)
    assert chart("latency", "pdf").read_bytes().startswith(b"%PDF")
    labels = texts(chart("hit-ratio-over-time", "svg"))
    assert {"late", "kill node2", "hit ratio (%)"} <= set(labels)

    lines = chart("hit-ratio-against-cache-objects", "dat").read_text().splitlines()
    first = results["cells"][0]["hit_ratio"]
    assert [float(x) for x in lines[2].split()] == pytest.approx(
        [50, 100 * first["mean"], 100 * first["ci95"]], rel=1e-3)
    styles = {style for name in ("latency", "hops-over-time", "hops-against-cache-objects")
              for style in re.findall(r"lc rgb '(#\w+)' lw .* pt (\d+) .* title \"icp",
                                      chart(name, "gp").read_text())}
    assert len(styles) == 1

    before = texts(chart("latency", "svg"))
    chart("latency", "svg").unlink()
    subprocess.run(["gnuplot", chart("latency", "gp").name], cwd="out/charts", check=True)
    assert texts(chart("latency", "svg")) == before


@needs_gnuplot
@pytest.mark.parametrize("name", [
    "`touch ran`", '"; system "touch ran', "'7 \"7 \\ @x %s%n", "<script>x</script>&", "=1+é_^{x}"])
def test_names_stay_text(name):
    word = name.replace(" ", "")
    cachebed("run", "--scheme", "none", "--out", "out", SMALL,
             sets("classes.by=url", zipf__phases=f"{name}:2k,b:2k", classes__match=f"{word}:*1"))
    assert not list(pathlib.Path().rglob("ran"))
    assert name in texts(chart("hit-ratio-over-time", "svg"))
    assert word in texts(chart("hit-ratio-by-class-none", "svg"))
    assert "<script" not in page() and name in html.unescape(page())
    with open("out/phases.csv", newline="") as file:
        assert next(csv.DictReader(file))["name"] == "'" * name.startswith("=") + name


@needs_gnuplot
def test_without_gnuplot_the_tables_are_written_and_the_charts_can_follow():
    done = cachebed("run", "--out", "out", SMALL, env={**os.environ, "PATH": "/nowhere"})
    assert "gnuplot is not installed" in done.stderr and "gnuplot is not installed" in page()
    assert "<td>0 B</td>" in page() and "<img" not in page()
    assert cachebed("report", "out").stdout == done.stdout.lstrip("\n")
    assert "<img" in page() and "not installed" not in page()


@needs_gnuplot
def test_folders_are_compared_side_by_side():
    for name in "small", "large":
        run("--out", name, SMALL, sets(cache__objects=10 if name == "small" else 500))
    done = cachebed("report", "small", "large/", "--out", "both")
    assert "adc (small)" in done.stdout and "adc (large)" in page("both")
    assert {"adc (small)", "adc (large)"} <= set(texts(chart("hit-ratio-over-time", "svg", "both")))
    assert "never overwritten" in refused("report", "small", "large", "--out", "both")


@pytest.mark.parametrize("text, message", [
    ('{"format": 2, "runs": [{}]}', "from a later cachebed"), ('{"format": 1', "results.json:1:"),
    ("[]", "holds no results")])
def test_what_is_no_result_is_refused(text, message):
    write("out/results.json", text)
    assert message in refused("report", "out")


def test_a_result_with_parts_missing_is_still_shown():
    write("out/results.json", json.dumps(dict(format=1, runs=[
        7, dict(status="ok", label="x", nodes=[{}, 1], timeline=[{}], swept={"gone": "1"})])))
    assert "\nx " in cachebed("report", "out", "--detail").stdout


@pytest.mark.plain
@needs_gnuplot
@pytest.mark.parametrize("width", [360, 1280])
def test_the_page_stands_alone_and_fits_the_screen(width):
    if not shutil.which("chromium"):
        pytest.skip("chromium is not installed")
    cachebed("run", "--scheme", "adc,icp", "--out", "out", SMALL)
    for image in re.findall(r'src="data:image/svg\+xml;base64,(.*?)"', page()):
        ET.fromstring(base64.b64decode(image))
    # Framed as srcdoc, the page has no files beside it, and the frame's script can measure it.
    probe = write("probe.html", f"""<iframe style="width:{width}px" srcdoc="{html.escape(page())}">
        </iframe><script>onload = () => {{ const d = frames[0].document, e = d.documentElement;
        document.title = JSON.stringify([e.scrollWidth - e.clientWidth, d.images.length,
            [...d.images].filter(i => i.naturalWidth && i.width > 280).length]) }}</script>""")
    dom = subprocess.run(
        ["chromium", "--headless", "--disable-gpu", "--disable-quic", "--no-first-run",
         "--disable-background-networking", "--disable-component-update", "--disable-sync",
         "--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={os.getcwd()}/profile",
         *["--no-sandbox"] * (os.geteuid() == 0), "--dump-dom", probe.resolve().as_uri()],
        capture_output=True, text=True, timeout=120).stdout
    overflow, images, shown = json.loads(re.search(r"<title>(\[.*?\])</title>", dom)[1])
    assert overflow == 0 and shown == images > 10
