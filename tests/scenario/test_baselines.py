"""What a scheme or policy is held against: the optimum, admission, the pooled cache, copies."""
import csv
import heapq

import pytest
from harness import cachebed, lru_hits, refused, run, sets, shared, total

SIM = sets("cluster.transport=sim load.concurrency=1")
ONE_CACHE = ["--scheme", "none", "--nodes", "1"] + SIM
SMALL = sets("zipf.objects=2000 load.requests=6000")
# The oracle's name, our settings, and by how much of the miss ratio we may differ.
ORACLE = {"Belady": ("cache.policy=belady", 0), "2Q": ("cache.policy=2q", 0),
          "SLRU-4": ("cache.policy=slru", 0),
          "SLRU-20-80": ("cache.policy=slru slru.segments=20:80", 0),
          "LRU+second-hit": ("cache.admit=second-hit", 0),
          "LRU+size<4096": ("cache.max_size=4095", 0),
          "LRU+size<65536": ("cache.max_size=65535", 0),
          "W-TinyLFU": ("cache.policy=w-tinylfu", 0.025), "LIRS": ("cache.policy=lirs", 0.001)}


def assert_like_oracle(policy, settings, margin):
    groups = {}
    for name in "expected-hits.tsv", "expected-hits-more.tsv":
        with shared(f"traces/{name}").open() as file:
            for row in csv.DictReader(file, delimiter="\t"):
                if row["policy"] == policy and row["match"] != "unspecified":
                    groups.setdefault((row["trace"], row["unit"]), []).append(row)
    assert len(groups) >= 2
    for (name, unit), rows in groups.items():
        runs = run(ONE_CACHE, "--trace", shared(f"traces/{name}"), sets("trace.sizes=logged"),
                   settings, "--sweep", f"cache.{unit}=" + ",".join(r["capacity"] for r in rows))
        for row, one in zip(rows, runs, strict=True):
            got = one["total"]
            print(policy, name, unit, (got["misses"] - int(row["misses"])) / got["requests"])
            assert abs(got["misses"] - int(row["misses"])) <= margin * got["requests"], row
            if not margin and row.get("missed_bytes", "-") != "-":
                assert got["origin_bytes"] == int(row["missed_bytes"])


@pytest.mark.plain
@pytest.mark.parametrize("policy", ORACLE)
def test_policies_and_admission_match_libcachesim(policy):
    settings, margin = ORACLE[policy]
    assert_like_oracle(policy, sets(settings), margin)


def urls_of(*settings):
    return [line.split()[6] for line in cachebed("gen", *settings).stdout.splitlines()]


def optimal_hits(keys, capacity):
    held, hits = {}, 0
    for at, key in enumerate(keys):
        hits += key in held
        if key not in held and len(held) == capacity:
            del held[heapq.nlargest(1, held, key=held.get)[0]]
        try:
            held[key] = keys.index(key, at + 1)
        except ValueError:
            held[key] = len(keys)
    return hits


@pytest.mark.parametrize("transport", ["sim", "link"])
def test_belady_knows_the_future_of_a_model_and_of_later_passes(transport):
    workload = sets("zipf.objects=300 load.requests=1000")
    got = total("--scheme", "none", "--nodes", "1", workload,
                sets("cache.policy=belady cache.objects=40 load.passes=2 load.concurrency=1",
                     cluster__transport=transport))
    assert got["local_hits"] == optimal_hits(urls_of(workload) * 2, 40)


def test_belady_under_carp_is_the_optimum_of_each_owner(tmp_path):
    run("--scheme", "carp", "--nodes", "3", "--out", "out", SIM, SMALL,
        sets("cache.policy=belady cache.objects=30 report.paths=yes"))
    with open("out/runs/1-carp/paths.tsv") as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    owners = {row["url"]: row["path"].split("(miss)")[0].split()[-1]
              for row in rows if "(miss)" in row["path"]}
    assert sum("(hit)" in row["path"] for row in rows) == sum(
        optimal_hits([row["url"] for row in rows if owners[row["url"]] == owner], 30)
        for owner in ("node1", "node2", "node3"))


@pytest.mark.parametrize("flags", ["cluster.scheme=none", "cluster.scheme=icp",
                                   "cluster.scheme=carp carp.copies=2",
                                   "cluster.scheme=chash chash.bound=1.2"])
def test_belady_is_refused_where_a_cache_sees_only_part(flags):
    assert "every request for its objects" in refused("run", sets(f"cache.policy=belady {flags}"))


def test_writes_by_hand(tmp_path):
    """a, b and c are stored, c evicts a, b hits, and a evicts c."""
    (tmp_path / "t.tr").write_text("1 1 100\n2 2 20\n3 3 3\n4 2 20\n5 1 100\n")
    flags = [ONE_CACHE, "--trace", tmp_path / "t.tr", sets("cache.objects=2")]
    for more, expected in [("", [4, 223, 2]), ("cache.admit=second-hit", [2, 120, 0]),
                           ("cache.max_size=20", [2, 23, 0]), ("load.warmup=3", [1, 100, 1])]:
        got = total(*flags, sets(more))
        assert [got["stores"], got["stored_bytes"], got["evictions"]] == expected


def test_the_pooled_cache_is_one_lru_of_all_the_room():
    got = total("--scheme", "icp", "--nodes", "3", SIM, SMALL,
                sets("cache.objects=50 node2.cache.objects=70"))
    assert got["pooled_hit_ratio"] == pytest.approx(lru_hits(urls_of(SMALL), 170) / 6000)
    assert got["hit_ratio"] < got["pooled_hit_ratio"] < got["hit_ceiling"]
    mixed = total("--scheme", "none", SIM, SMALL, sets("node2.cache.bytes=1MB"))
    assert mixed["pooled_hit_ratio"] is None


def test_a_sweep_has_a_pooled_cache_for_each_size_and_seed():
    for one in run("--scheme", "none", "--nodes", 2, SMALL, sets("cluster.transport=sim"),
                   "--sweep", "cache.objects=10,2%,40,10%", "--sweep", "load.seed=1,2"):
        config = one["config"]
        urls = urls_of(SMALL + sets(load__seed=config["load.seed"]))
        assert one["total"]["pooled_hit_ratio"] == pytest.approx(
            lru_hits(urls, 2 * config["cache.objects"]) / 6000)
        assert "pools" not in one["workload"]


def test_the_pooled_cache_obeys_bytes_expiry_and_reloads():
    (one,) = run(ONE_CACHE, sets("load.model=polymix load.requests=20k cache.bytes=3MB "
                                 "load.warmup=1000"))
    assert one["total"]["reloads"] and one["total"]["evictions"]
    for part in [one["total"]] + one["phases"]:
        assert part["pooled_hit_ratio"] == pytest.approx(part["hit_ratio"])


@pytest.mark.plain
@pytest.mark.parametrize("scheme", ["carp", "chash"])
@pytest.mark.parametrize("capacity", [1000, 10000])
def test_a_second_copy_saves_the_hits_that_a_failure_costs(scheme, capacity):
    def cost(copies):
        flags = ["--scheme", scheme, SIM,
                 sets(f"{scheme}.copies={copies} zipf.objects=20k load.requests=120k",
                      cache__objects=capacity)]
        killed = total(*flags, sets(faults__schedule="kill node3 at 80k"))
        return killed["misses"] - total(*flags)["misses"]
    two, one = cost(2), cost(1)
    print(two, one)
    assert two < one / 10


@pytest.mark.parametrize("transport", ["link", "http"])
def test_each_object_is_held_as_often_as_asked(transport):
    for one in run("--scheme", "carp,chash", sets(
            "carp.copies=3 chash.copies=3 zipf.objects=200 load.requests=1000 load.concurrency=1",
            cluster__transport=transport)):
        assert one["total"]["misses"] == one["workload"]["objects"]
        assert sum(node["cached_objects"] for node in one["nodes"]) == 3 * one["total"]["misses"]


@pytest.mark.plain
def test_adc_hash_learns_that_nothing_is_hot():
    flags = [SIM, sets("zipf.alpha=0 zipf.objects=5000 cache.objects=1000 load.requests=200k "
                       "cache.policy=lru")]
    none, learnt, fixed = (one["total"]["hit_ratio"] for one in run(
        "--scheme", "adc-hash", *flags, "--sweep", "adc-hash.share=0,auto,5%"))
    assert none - 0.001 < learnt > fixed + 0.02
