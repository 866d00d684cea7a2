"""The studies, and what they need of the schemes and models."""
import collections
import csv
import json
import pathlib
import random
import re

import pytest
from harness import ROOT, cachebed, counts, lru_hits, refused, run, sets, total, write

SIM = "cluster.transport=sim "


@pytest.mark.plain
@pytest.mark.parametrize("study", sorted(path.stem for path in ROOT.glob("conf/studies/*.ini")))
def test_the_quick_form_of_each_study_runs_and_repeats(study):
    done = cachebed("run", ROOT / f"conf/studies/{study}.ini", "--quick", "--out", "out", "--json")
    assert "note:" not in done.stderr and pathlib.Path("out/report.html").exists()
    again = json.loads(cachebed("run", "out/settings.ini", "--dry-run", "--json").stdout)["plan"]
    assert [(one["label"], one["config"]) for one in again] == [
        (one["label"], one["config"]) for one in json.loads(done.stdout)["runs"]]


@pytest.mark.plain
def test_the_adc_papers_set_up_takes_its_seven_hops():
    """At a fiftieth of the size. The paper's V.2.2 and V.3.2 give the figures."""
    adc, carp = run(ROOT / "conf/adc-paper.ini", "--scheme", "adc,carp",
                    sets("polymix.scale=2% cache.objects=200 adc.single=400 adc.multiple=400 "
                         "load.concurrency=256"))
    assert adc["config"]["cluster.transport"] == "link"
    assert round(adc["total"]["hops_mean"]) == 7
    assert 2 < adc["total"]["hops_mean"] - carp["total"]["hops_mean"] < 3


@pytest.mark.plain
@pytest.mark.parametrize("variant, hits", [
    ("adc.on_hit=self", [0.462, 0.406]),
    ("adc.on_hit=keep", [0.613, 0.436]),
    ("adc.copies=one", [0.702, 0.551]),
])
def test_adcs_variants_match_an_independent_model(variant, hits):
    """The model's figures are for ten times the objects, tables and requests."""
    runs = run(ROOT / "conf/adc-study.ini", "--scheme", "adc", "--sweep", "adc-study.objects=2k,4k",
               sets(SIM + "adc-study.fill=100k adc-study.phase=150k cache.objects=1k adc.single=2k "
                    "adc.multiple=2k load.concurrency=8 " + variant))
    assert [one["phases"][2]["hit_ratio"] for one in runs] == pytest.approx(hits, abs=0.02)


SMALL = "load.requests=3k zipf.objects=300 cache.objects=20 load.concurrency=1 "


def false_misses_in(folder, capacity):
    """Follows the paths with a naive LRU cache for each proxy."""
    caches, found = collections.defaultdict(collections.OrderedDict), 0
    (paths,) = pathlib.Path(folder).glob("runs/*/paths.tsv")
    for row in csv.DictReader(paths.read_text().splitlines(), delimiter="\t"):
        found += "origin" in row["path"] and any(row["url"] in held for held in caches.values())
        for node in re.findall(r"(node\d)\((?:hit|stored)\)", row["path"]):
            caches[node][row["url"]] = caches[node].pop(row["url"], None)
            if len(caches[node]) > capacity:
                caches[node].popitem(last=False)
    return found


@pytest.mark.parametrize("transport", ["sim", "link", "http"])
def test_the_audit_of_adc_counts_what_a_naive_model_does_and_changes_nothing(transport):
    flags = SMALL + "adc.selective=no "
    audited = total("--out", "out",
                    sets(flags + "adc.audit=yes report.paths=yes", cluster__transport=transport))
    plain = total(sets(SIM + flags))
    assert audited["false_misses"] == false_misses_in("out", 20) > 100
    assert counts(audited) == counts(plain) and plain["false_misses"] is None


@pytest.mark.parametrize("transport", ["sim", "link"])
def test_a_proxy_learns_of_its_three_peers_at_squids_times(transport):
    """node1 first misses at 10 s. By Squid's timers it fetches the digests of node2, 3 and 4 at 10,
    70 and 130 s, at 360, 420 and 480 s, and at 720, 780 and 840 s. Each peer gets two objects in
    time for a fetch; node1 asks for one just before that fetch, and for the other just after."""
    fetches = {70: 3, 130: 4, 360: 2, 420: 3, 480: 4, 720: 2, 780: 3, 840: 4}
    logs = {1: [(10, "/first")], 2: [(0, "/start")], 3: [], 4: []}
    for time, peer in fetches.items():
        logs[peer] += [(time - 20, f"/before/{time}"), (time - 20, f"/after/{time}")]
        logs[1] += [(time - 1, f"/before/{time}"), (time + 1, f"/after/{time}")]
    files = [write(f"{node}.csv", "time,url,size\n" + "".join(
        f"{1700000040 + time},{url},100\n" for time, url in log)) for node, log in logs.items()]
    total("--trace", ",".join(map(str, files)), "--scheme", "digest", "--nodes", 4, "--out", "out",
          sets("digest.pace=squid digest.bits=200 load.assign=file load.concurrency=1 "
               "report.paths=yes", cluster__transport=transport))
    (paths,) = pathlib.Path("out").glob("runs/*/paths.tsv")
    hits = {row["url"]: re.findall(r"node(\d)\(hit\)", row["path"])
            for row in csv.DictReader(paths.read_text().splitlines(), delimiter="\t")
            if "(hit)" in row["path"]}
    assert hits == {f"/after/{time}": [str(peer)] for time, peer in fetches.items()}


def generated(flags):
    return [line.split() for line in cachebed("gen", sets(flags)).stdout.splitlines()]


def test_locality_repeats_recent_requests_within_its_window():
    """Among so many objects, only locality repeats one. A chance of log(d + 1) / log(101) to lie
    at most d back gives 15% of the repeats to the last request."""
    urls = [line[6] for line in generated(
        "zipf.alpha=0 zipf.objects=1000G load.requests=20k zipf.locality=40% "
        "zipf.locality_window=100")]
    last, distances = {}, []
    for position, url in enumerate(urls):
        if url in last:
            distances.append(position - last[url])
        last[url] = position
    assert len(distances) / len(urls) == pytest.approx(0.4, abs=0.015)
    assert 90 < max(distances) <= 100
    # A repeat of an older request can be for the last one's object too.
    assert 0.14 < distances.count(1) / len(distances) < 0.25


def test_one_timers_have_classes_of_their_own():
    flags = "zipf.alpha=0 load.requests=10k zipf.one_timers=50% zipf.classes=a:1,b:1 "
    kinds = collections.Counter((line[9], "/once/" in line[6])
                                for line in generated(flags + "zipf.one_timer_weights=9:1"))
    assert [kinds[kind, once] for once in (True, False) for kind in "ab"] == pytest.approx(
        [4500, 500, 2500, 2500], abs=150)
    assert "has 3 numbers" in refused("gen", sets(flags + "zipf.one_timer_weights=1:1:1"))


def test_polymix_without_cacheability_has_the_same_requests_and_no_marks():
    flags = "load.model=polymix polymix.scale=0.2% "
    marked, bare = generated(flags), generated(flags + "polymix.cacheability=no")
    assert [line[:7] for line in marked] == [line[:7] for line in bare]
    assert {line[7] for line in bare} == {"-"} and any("U" in line[7] for line in marked)


@pytest.mark.parametrize("scheme", ["cluster.scheme=none", "adc.selective=no"])
def test_an_object_over_the_largest_size_is_not_stored_and_evicts_nothing(scheme):
    draw = random.Random(1)
    ids = [draw.randrange(1, 40) for _ in range(1000)]
    write("t.csv", "url,size\n" + "".join(f"/{i},{i * 100}\n" for i in ids))
    whole = total("--trace", "t.csv", "--nodes", 1,
                  sets(SIM + "cache.objects=10 cache.max_size=2000 load.concurrency=1 " + scheme))
    assert whole["local_hits"] == lru_hits([i for i in ids if i <= 20], 10)
