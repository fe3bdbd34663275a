"""Learners for the driving tasks. All get the rolling method's signals, and each label weighs the same.

Each takes a training set and a seed, and gives a function from test traces to traces x steps x labels.
"""

from collections.abc import Callable, Sequence

import numpy as np

from tincl_ros import Dataset, fit
from tincl_ros.cluster import core_count
from tincl_ros.learning.rolling.catalogue import Catalogue
from tincl_ros.learning.rolling.features import feature_table
from tincl_ros.learning.rolling.learner import memory_steps
from tincl_ros.learning.rolling.rows import TrainingRows
from tincl_ros.learning.rolling.workers import start_workers
from tincl_ros.learning.training_set import channel_ranges
from tincl_ros.model.batch import predict_traces
from tincl_ros.model.signals import rolling_signals
from tincl_ros.stl.past import Batch
from tincl_ros.stl.robustness import Floats, Indices

Classifier = Callable[[Sequence[Floats], Indices], Floats]


def spread_steps(dataset: Dataset, count: int) -> Indices:
    return np.unique(np.linspace(0, dataset.traces[0].shape[1] - 1, count).round().astype(np.intp))


def label_numbers(dataset: Dataset) -> Indices:
    names = dataset.label_names
    return np.array([names.index(label) for label in dataset.labels or ()])


def rolling(training: Dataset, seed: int, jobs: int | None) -> Classifier:
    model = fit(training, method="rolling", seed=seed, jobs=jobs)
    return lambda traces, steps: np.array([one.probabilities[steps] for one in predict_traces(model, traces)])


def lightgbm(training: Dataset, seed: int, jobs: int | None) -> Classifier:
    """One model for all steps, on every feature of our search, by our compiled code, and on the step."""
    from lightgbm import LGBMClassifier

    catalogue = _catalogue(training)

    def features(traces: Sequence[Floats], steps: Indices) -> Floats:
        trace, step = np.repeat(np.arange(len(traces)), len(steps)), np.tile(steps, len(traces))
        zeros = np.zeros_like(step)
        rows = TrainingRows(trace, zeros, step, zeros, np.ones(len(step)), trace, trace)
        with start_workers(jobs, None) as workers:
            return np.vstack([feature_table(catalogue, traces, rows, workers), step]).T

    learned = spread_steps(training, 30)
    model = LGBMClassifier(
        n_estimators=150,
        num_leaves=15,
        learning_rate=0.05,
        colsample_bytree=0.3,
        max_bin=63,
        min_child_samples=5 * len(learned),
        class_weight="balanced",
        random_state=seed,
        n_jobs=core_count(jobs),
        verbose=-1,
    ).fit(features(training.traces, learned), np.repeat(label_numbers(training), len(learned)))

    def classify(traces: Sequence[Floats], steps: Indices) -> Floats:
        return np.asarray(model.predict_proba(features(traces, steps))).reshape(len(traces), len(steps), -1)

    return classify


def gru(training: Dataset, seed: int, jobs: int | None) -> Classifier:
    """32 units, and 250 Adam steps on batches of 64 traces, with a loss at every step."""
    import torch

    torch.set_num_threads(core_count(jobs))
    torch.manual_seed(seed)
    catalogue, labels = _catalogue(training), torch.tensor(label_numbers(training))
    signals = _signals(catalogue, training.traces)
    centre, spread = signals.mean(axis=(0, 1)), signals.std(axis=(0, 1)) + 1e-9

    def standardised(values: Floats) -> torch.Tensor:
        return torch.tensor(((values - centre) / spread).clip(-5, 5), dtype=torch.float32)

    inputs, weights = standardised(signals), 1 / torch.bincount(labels)
    recurrent, output = torch.nn.GRU(len(centre), 32, batch_first=True), torch.nn.Linear(32, len(weights))
    optimiser = torch.optim.Adam([*recurrent.parameters(), *output.parameters()], lr=0.003, weight_decay=1e-3)
    for _ in range(250):
        batch = torch.randint(len(labels), (64,))
        logits = output(recurrent(inputs[batch])[0]).transpose(1, 2)
        targets = labels[batch, None].expand(-1, logits.shape[2])
        optimiser.zero_grad()
        torch.nn.functional.cross_entropy(logits, targets, weights).backward()
        optimiser.step()

    def classify(traces: Sequence[Floats], steps: Indices) -> Floats:
        logits = output(recurrent(standardised(_signals(catalogue, traces)))[0])
        return np.asarray(logits.softmax(-1).detach().numpy()[:, steps], float)

    return classify


def _catalogue(training: Dataset) -> Catalogue:
    memory = memory_steps(training, None)
    return Catalogue(training.channels, channel_ranges(training), training.period, memory, derived=True)


def _signals(catalogue: Catalogue, traces: Sequence[Floats]) -> Floats:
    """Traces x steps x signals, for traces of one length."""
    steps = np.tile(np.arange(traces[0].shape[1]), len(traces))
    channels = dict(zip(catalogue.channels, np.hstack(traces), strict=True))
    signals = rolling_signals(catalogue.signals.values(), channels, catalogue.period, Batch(steps))
    return np.stack([signals[name].reshape(len(traces), -1) for name in catalogue.offered], axis=-1)
