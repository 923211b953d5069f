# The methods that studies compare.


def method_entry(name):
    """Return a method's own line of the config, so that no other line reruns its jobs."""
    entries = settings("methods")
    if name not in entries:
        raise WorkflowError(f"No method is named {name!r}; `methods` has {', '.join(entries)}.")
    return entries[name]


def baselines_among(names):
    return [name for name in names if method_entry(name)["kind"] != "mqgm"]
