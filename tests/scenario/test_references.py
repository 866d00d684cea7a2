"""Our counts against figures from elsewhere."""
import collections
import csv
import subprocess

import pytest
from harness import FIVE, ROOT, cachebed, nasa, run, sets, shared, total, trace

ONE_CACHE = ["--scheme", "none", "--nodes", "1", "--set", "load.concurrency=1"]


def oracle_rows(name):
    with shared("traces/expected-hits.tsv").open() as file:
        return [row for row in csv.DictReader(file, delimiter="\t")
                if row["trace"] == name and row["match"] == "exact"]


def test_one_lru_cache_on_the_nasa_log():
    runs = run(ONE_CACHE, "--trace", nasa(), "--sweep", "cache.objects=100,1000")
    assert [one["total"]["local_hits"] for one in runs] == [12785, 17865]
    assert runs[0]["total"]["hops"] == {"2": 12785, "4": 19952 - 12785}
    assert runs[0]["total"]["hit_ceiling"] == pytest.approx(1 - 1765 / 19952)


def assert_oracle(name, unit, policies, transport):
    rows = [row for row in oracle_rows(name) if row["unit"] == unit]
    expected = {(row["policy"].lower(), int(row["capacity"])): int(row["misses"]) for row in rows}
    capacities = sorted({capacity for _, capacity in expected})
    if unit == "objects":  # there the usual LFU-DA is GDSF
        expected.update({("lfu-da", c): expected["gdsf", c] for c in capacities})
    runs = run(ONE_CACHE, "--trace", shared(f"traces/{name}"),
               sets("trace.sizes=logged", cluster__transport=transport),
               "--sweep", "cache.policy=" + ",".join(policies),
               "--sweep", f"cache.{unit}=" + ",".join(map(str, capacities)))
    got = {(one["config"]["cache.policy"], one["config"][f"cache.{unit}"]): one["total"]["misses"]
           for one in runs}
    assert got == {key: misses for key, misses in expected.items() if key[0] in policies}


@pytest.mark.plain
@pytest.mark.parametrize("unit", ["objects", "bytes"])
def test_lru_and_fifo_over_sockets_match_libcachesim(unit):
    assert_oracle("webcachesim-request.tr.zst", unit, ["lru", "fifo"], "link")


@pytest.mark.plain
@pytest.mark.parametrize("unit", ["objects", "bytes"])
@pytest.mark.parametrize("name", ["webcachesim-request.tr.zst",
                                  "cloudphysics.oracleGeneral.bin.zst"])
def test_every_policy_matches_libcachesim(name, unit):
    policies = ["lru", "fifo", "clock", "lfu", "gdsf", "arc", "sieve", "s3-fifo"]
    assert_oracle(name, unit, policies + ["lfu-da"] * (unit == "objects"), "sim")


@pytest.mark.plain
@pytest.mark.parametrize("flags, scheme, hits, hops", [
    ("load.concurrency=1024", "adc", [0, 0.690, 0.720], [8.02, 3.89, 3.68]),
    ("cluster.transport=sim", "carp", [0, 0.713, 0.720], [4.80, 3.37, 3.36]),
    ("cluster.transport=sim", "none", [0, 0.455, 0.464], [4.00, 3.09, 3.07]),
    ("cluster.transport=sim adc-study.objects=20k", "adc", [0, 0.500, 0.461], [8.02, 4.58, 4.38]),
    ("cluster.transport=sim adc-study.objects=20k", "carp", [0, 0.690, 0.702], [4.80, 3.42, 3.40]),
])
def test_the_adc_study_matches_an_independent_model(flags, scheme, hits, hops):
    (one,) = run(ROOT / "conf/adc-study.ini", "--scheme", scheme, sets(flags))
    assert [phase["hit_ratio"] for phase in one["phases"]] == pytest.approx(hits, abs=0.01)
    assert [phase["hops_mean"] for phase in one["phases"]] == pytest.approx(hops, abs=0.1)
    assert len(one["timeline"]) == 800
    assert all((node["peak_memory_bytes"] or 0) < 32e6 for node in one["nodes"])


@pytest.mark.plain
def test_five_schemes_replay_the_polygraph_recording():
    runs = run("--trace", shared("workloads/polygraph-recorded.log.zst"),
               "--scheme", ",".join(FIVE), sets("load.concurrency=512"))
    assert [one["config"]["cluster.scheme"] for one in runs] == FIVE
    for one in runs:
        assert not one["warnings"]
        assert len({node["pid"] for node in one["nodes"]}) == 5
        assert [n["requests"] for n in one["nodes"]] == [n["requests"] for n in runs[0]["nodes"]]


@pytest.mark.parametrize("name, form, lines, requests, objects, hits", [
    ("epa-1995.log.gz", "epa", 47748, 45999, 6522, {100: 21375, 1000: 34602}),
    ("nasa-1995-08-01.clf.zst", "common", 20000, 19952, 1765, {100: 12785, 1000: 17865}),
    ("nasa-1995-08-01.tsv.gz", "tsv", 30970, 30873, 2088, {100: 19981, 1000: 28101}),
    ("elastic-2015.combined.gz", "combined", 10000, 9951, 1486, {100: 6093, 1000: 8383}),
    ("webcachesim-request.tr.zst", "time-id-size", 66987, 66987, 36815, {200: 66987 - 52576}),
    ("cloudphysics.oracleGeneral.bin.zst", "oracle-general", 113872, 113872, 48974,
     {500: 113872 - 95398}),
])
def test_public_traces_give_their_published_counts(name, form, lines, requests, objects, hits):
    path = shared(f"traces/{name}")
    seen = trace(path)
    assert [seen[key] for key in ("format", "lines", "requests", "objects")] == [
        form, lines, requests, objects]
    assert sum(seen["skipped"].values()) == lines - requests
    curve = {point["objects"]: point["hits"] for point in seen["lru_curve"]}
    for size, expected in hits.items():
        assert curve[size] == expected
        assert total(ONE_CACHE, "--trace", path,
                     sets("cluster.transport=sim", cache__objects=size))["local_hits"] == expected


def polygraph_figures(lines):
    """The table of the recording's description, and its shares, all in percent."""
    rows = [line.split() for line in lines]
    urls = [row[6] for row in rows]
    seen = {}
    for url in urls:
        seen[url] = seen.get(url, 0) + 1
    figures = {"one-timers": 100 * sum(n == 1 for n in seen.values()) / len(seen),
               "one-timers' requests": 100 * sum(n == 1 for n in seen.values()) / len(rows),
               "cacheable": 100 * sum(row[7][0] != "U" for row in rows) / len(rows)}
    for kind, folder in ("image", "t03"), ("html", "t04"), ("download", "t05"), ("other", "t06"):
        figures[kind] = 100 * sum(f"/{kind}/" in u or f"/{folder}/" in u for u in urls) / len(urls)
    fill = len(rows) - 420032
    for rules in False, True:
        for share in 0.01, 0.05, 0.1, 0.25, 0.5, 1:
            hits = lru_outcomes(rows, rules, int(share * len(seen)))
            figures[rules, share, "whole"] = 100 * sum(hits) / len(hits)
            figures[rules, share, "steady"] = 100 * sum(hits[fill:]) / len(hits[fill:])
    return figures


def lru_outcomes(rows, rules, capacity):
    cache, hits = collections.OrderedDict(), []
    for row in rows:
        if rules and (row[5] != "GET" or row[7][0] == "U"):
            hits.append(False)
            continue
        hits.append(cache.pop(row[6], False) and not (rules and "reload" in row[7]))
        cache[row[6]] = True
        if len(cache) > capacity:
            cache.popitem(last=False)
    return hits


@pytest.mark.plain
def test_polymix_is_close_to_real_polygraph():
    real = polygraph_figures(subprocess.check_output(
        ["zstd", "-dc", shared("workloads/polygraph-recorded.log.zst")], text=True).splitlines())
    assert real[True, 0.1, "steady"] == pytest.approx(38.7, abs=0.06)  # the method is the same
    ours = polygraph_figures(cachebed("gen", ROOT / "conf/polymix-short.ini").stdout.splitlines())
    print("largest difference:", max((abs(ours[key] - real[key]), str(key)) for key in real))
    assert ours == pytest.approx(real, abs=1.5)
