"""The memory limit, on mock trees of control groups, and the check that reads it."""

import pickle
from types import SimpleNamespace

import psutil
import pytest

from mqgm import MQGM
from mqgm._utils import memory
from mqgm.conditionals.spec import check_spec
from mqgm.estimator.memory import check_memory
from mqgm.notes import for_command

resource = pytest.importorskip("resource")

GB = 10**9
V1_UNLIMITED = 9223372036854771712
V1 = "36 32 0:33 {} /sys/fs/cgroup/memory rw,relatime shared:9 - cgroup cgroup rw,memory\n"
V1_CPU = "33 32 0:30 / /sys/fs/cgroup/cpu rw - cgroup cgroup rw,cpu\n"
V2 = "42 32 0:39 / /sys/fs/cgroup{} rw,nosuid - cgroup2 cgroup2 rw,nsdelegate\n"
# Each has /proc/self/cgroup, /proc/self/mountinfo and files under /sys/fs/cgroup; 4 GB binds.
TREES = {
    "v2 container": ("0::/\n", V2.format(""), {"memory.max": 4 * GB}),
    "v2 Slurm": (
        "0::/system.slice/slurmstepd.scope/job_7/step_0/user/task_0\n",
        V2.format(""),
        {
            "system.slice/memory.max": 64 * GB,
            "system.slice/slurmstepd.scope/job_7/memory.max": 4 * GB,
            "system.slice/slurmstepd.scope/job_7/step_0/memory.max": 8 * GB,
            "system.slice/slurmstepd.scope/job_7/step_0/user/task_0/memory.max": "max",
            "system.slice/slurmstepd.scope/job_8/memory.max": GB,
        },
    ),
    "v1 Slurm": (
        "5:cpu:/other\n4:memory:/slurm/uid_1/job_7/step_0\n",
        V1_CPU + V1.format("/"),
        {
            "memory/memory.limit_in_bytes": V1_UNLIMITED,
            "memory/other/memory.limit_in_bytes": GB,
            "memory/slurm/uid_1/job_7/memory.limit_in_bytes": 4 * GB,
            "memory/slurm/uid_1/job_7/step_0/memory.limit_in_bytes": V1_UNLIMITED,
        },
    ),
    "v1 group inside a container": (
        "4:memory:/docker/abc/job\n",
        V1.format("/docker/abc"),
        {"memory/memory.limit_in_bytes": 8 * GB, "memory/job/memory.limit_in_bytes": 4 * GB},
    ),
    "v1 container under a hidden limit": (
        "4:memory:/pod/abc\n",
        V1.format("/pod/abc"),
        {
            "memory/memory.limit_in_bytes": V1_UNLIMITED,
            "memory/memory.stat": f"cache 0\nhierarchical_memory_limit {4 * GB}\ntotal_rss 5",
        },
    ),
    "both versions": (
        "4:cpuset,memory:/job\n0::/session\n",
        V2.format("/unified") + V1.format("/"),
        {"memory/job/memory.limit_in_bytes": 4 * GB, "unified/session/cgroup.procs": 1},
    ),
}


@pytest.mark.parametrize("tree", TREES)
def test_the_tightest_group_above_the_process_binds(tmp_path, tree):
    groups, mounts, limits = TREES[tree]
    files = {"proc/self/cgroup": groups, "proc/self/mountinfo": mounts}
    files |= {f"sys/fs/cgroup/{name}": f"{value}\n" for name, value in limits.items()}
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert min(memory.cgroup_limits(tmp_path)) == 4 * GB


def test_a_system_without_groups_has_no_such_limit(tmp_path):
    assert list(memory.cgroup_limits(tmp_path)) == []


@pytest.mark.parametrize(
    ("groups", "ulimit", "expected"),
    [
        ([], resource.RLIM_INFINITY, 16 * GB),
        ([V1_UNLIMITED, 4 * GB], 8 * GB, 4 * GB),
        ([4 * GB], 3 * GB, 2 * GB),
        ([], GB // 2, 0),
    ],
)
def test_the_least_limit_binds_and_ulimit_allows_for_what_is_used(
    monkeypatch, groups, ulimit, expected
):
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(total=16 * GB))
    monkeypatch.setattr(psutil.Process, "memory_info", lambda _: SimpleNamespace(vms=GB))
    monkeypatch.setattr(memory, "cgroup_limits", lambda: groups)
    monkeypatch.setattr(resource, "getrlimit", {resource.RLIMIT_AS: (ulimit, -1)}.get)
    assert memory.memory_limit() == expected


@pytest.fixture
def check(monkeypatch):
    def check(n, d, q=0, **settings):
        spec = check_spec(MQGM(**settings).get_params(), [f"y{k}" for k in range(d)])
        check_memory(spec, n, d, q)

    monkeypatch.setattr("mqgm.estimator.memory.memory_limit", lambda: 4 * GB)
    return check


@pytest.mark.parametrize(("n", "d"), [(300, 3_000), (1_000_000, 10)])
def test_the_largest_promised_tables_pass_in_4_gb(check, n, d):
    check(n, d)
    with pytest.raises(ValueError, match=r"may use 4\.0 GB"):
        check(4 * n, 2 * d)


@pytest.mark.parametrize(
    ("shape", "settings", "cure"),
    [
        ((10, 20_000), {}, "fewer columns"),
        ((10**7, 10), {}, "fewer rows or fewer columns"),
        ((10**6, 3, 1_000), {}, "fewer exogenous columns or fewer rows"),
        ((10**5, 50), {"basis": "rbf", "n_basis": 99}, "columns or a smaller n_basis"),
        ((10**5, 50), {"basis": "rbf", "levels": 99}, "levels or grouping='level' with a number"),
        ((10**6, 2), {"grouping": "level", "lambda1": 1, "levels": 999}, "rows or fewer levels"),
    ],
)
def test_the_error_names_what_takes_most(check, shape, settings, cure):
    with pytest.raises(ValueError, match=cure):
        check(*shape, **settings)


def test_the_command_words_the_cure_even_in_another_process(check):
    with pytest.raises(ValueError) as caught:
        check(10**5, 50, basis="rbf", n_basis=99)
    error = pickle.loads(pickle.dumps(caught.value))
    assert for_command(error).endswith(
        "Use fewer rows or fewer --columns or --lags. If the graph is all that you need, "
        "`mqgm fit --learn graph` has room."
    )


def test_the_graph_alone_needs_less_and_is_offered_where_it_would_fit(check):
    check(300, 10_000, learn="graph")
    with pytest.raises(ValueError, match=r"learn='graph' has room\.$"):
        check(300, 10_000)
    for learn in ("all", "graph"):
        with pytest.raises(ValueError, match=r"fewer columns\. The workflow's `network` target"):
            check(300, 20_000, learn=learn)
    for shape, settings in [((10**7, 10), {}), ((300, 10_000), {"lambda1": 1, "learn": "graph"})]:
        with pytest.raises(ValueError, match=r"fewer columns\.$"):
            check(*shape, **settings)
