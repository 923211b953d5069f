# The real data: verified copies in data/, taken from MQGM_DATA or downloaded.

import yaml

# study -> path under data/ and under MQGM_DATA -> its pinned copies
DATA_COPIES = {
    name: {f"{name}/{file}": copies for file, copies in source["files"].items()}
    for name, source in yaml.safe_load((ROOT / "data" / "sources.yaml").read_text()).items()
}


def data_files(name):
    return [f"data/{file}" for file in DATA_COPIES[name]]


@cache
def data_problem(name):
    """Return why a data set cannot be had and how to supply it, or None if it can."""
    if all(Path(file).is_file() for file in data_files(name)):
        return None
    # Imported late: cluster jobs read this file too, and never ask.
    from mqgm.datasets.download import Copy, why_unavailable

    return why_unavailable(
        {file: [Copy(**copy) for copy in copies] for file, copies in DATA_COPIES[name].items()}
    )


for data_name in DATA_COPIES:

    rule:
        name:
            f"data_{data_name}"
        output:
            data_files(data_name),
        log:
            log_file("data", data_name),
        priority: FIRST
        # The nodes of a cluster often have no network.
        localrule: True
        threads: 1
        resources:
            mem_mb=memory(400),
            runtime=minutes(10),
        params:
            copies=DATA_COPIES[data_name],
        script:
            "../scripts/data/fetch.py"
