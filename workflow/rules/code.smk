# Results follow the code and the numerical packages. Snakemake watches a rule's script but not what
# it imports, so each rule that makes results gets a fingerprint of all that. Include this last.

from common.sources import SCRIPTS, fingerprint


def code_of(script):
    return lambda wildcards: {"script": script, "fingerprint": fingerprint(script)}


for each in workflow.rules:
    if each.script and each.output and all(file.startswith(RESULTS) for file in each.output):
        script_file = (ROOT / "workflow" / "rules" / each.script).resolve()
        each.set_params(code=code_of(script_file.relative_to(SCRIPTS).as_posix()))
