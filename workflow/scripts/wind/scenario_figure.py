"""Draw each method's wind scenarios for one issue time."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from common.figures import draw_figure
from common.job import Job, run
from mqgm._utils.types import Floats
from mqgm.datasets.wind import FARMS
from mqgm.plots import style
from wind.study import LABELS

_SHOWN_FARMS = (4, 6)
_SHOWN_SCENARIOS = 10


def main(job: Job) -> None:
    with draw_figure(job, job.output.scenarios, size=(7.5, 9)) as figure:
        examples = (np.load(file) for file in job.input.examples)
        scenarios(figure, {name: each[name] for each in examples for name in each})


def scenarios(figure: Figure, example: Mapping[str, Floats]) -> None:
    observed = example["observed"].reshape(len(FARMS), -1)
    ahead = np.arange(1, observed.shape[1] + 1)
    panels = np.asarray(figure.subplots(len(LABELS), len(_SHOWN_FARMS), sharex=True, sharey=True))
    for column, farm in zip(panels.T, _SHOWN_FARMS, strict=True):
        for axes, (name, label) in zip(column, LABELS.items(), strict=True):
            drawn = example[name].reshape(-1, *observed.shape)[:, FARMS.index(farm)]
            band = np.quantile(drawn, [0.05, 0.95], axis=0)
            axes.fill_between(ahead, *band, fc=style.SKY, alpha=0.3, label="Central 90%")
            some = drawn[:: -(-len(drawn) // _SHOWN_SCENARIOS)]
            axes.plot(ahead, some.T, color=style.BLUE, lw=0.5)[0].set_label("Scenarios")
            axes.plot(ahead, observed[FARMS.index(farm)], color="black", label="Observed")
            axes.set_title(f"Farm {farm}: {label}", loc="left")
            axes.set_ylim(-0.02, 1.02)
    figure.supxlabel(f"Hours after {str(example['issued'])[:16]}", size="medium")
    figure.supylabel("Power (share of capacity)", size="medium")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)


if __name__ == "__main__":
    run(main)
