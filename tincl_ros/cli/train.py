"""`tincl train`."""

from dataclasses import asdict

from tincl_ros.cli.options import Data, Output, refuse_to_overwrite_input
from tincl_ros.cli.progress import progress_bar
from tincl_ros.cli.reading import Reading
from tincl_ros.cli.training import Training


def train(data: Data, output: Output, reading: Reading, training: Training) -> None:
    """Learn a predictor from labelled runs."""
    from tincl_ros.learning.fit import fit

    refuse_to_overwrite_input(output, data)
    dataset = reading.load(data)
    with progress_bar() as progress:
        predictor = fit(dataset, progress=progress, **asdict(training))
    predictor.save(output)
    print(
        f"{output}: {len(predictor.rules)} formulas that tell {predictor.positive} from {predictor.negative} "
        f"over {predictor.horizon + 1} steps of {predictor.period:g} s"
    )
