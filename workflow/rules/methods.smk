# The methods that studies compare.


def method_entry(name):
    """Return a method's own line of the config, so that no other line reruns its jobs."""
    entries = settings("methods")
    if name not in entries:
        raise WorkflowError(f"No method is named {name!r}; `methods` has {', '.join(entries)}.")
    return entries[name]


def method_names(chosen):
    """Resolve a study's `methods` setting: a list of names, or "all"."""
    return list(settings("methods")) if chosen == "all" else chosen


def baselines_among(names):
    return [name for name in names if method_entry(name)["kind"] != "mqgm"]
