"""`vision_msgs/Detection3DArray`: each car's id, pose and label probabilities."""

from collections.abc import Sequence
from struct import Struct

import numpy as np
from numpy.typing import NDArray

from tincl_ros.messages import cdr
from tincl_ros.messages.states import CAR_SIZE
from tincl_ros.traffic.scene import ORIENTATION, Scene

DETECTION_ARRAY = "vision_msgs/msg/Detection3DArray"

_SCORE = Struct("<d")
_NO_COVARIANCE = bytes(8 * 36)
_SIZE = Struct("<3d").pack(*CAR_SIZE)


def detection_array(scene: Scene, labels: Sequence[str], probabilities: NDArray[np.float64]) -> bytes:
    """`probabilities` is cars x labels. Each car gets a result for each label, in the order of `labels`."""
    data = cdr.Writer(scene.stamp, scene.frame)
    data.add(cdr.COUNT.pack(len(scene.ids)))
    start = cdr.header(scene.stamp, scene.frame) + cdr.COUNT.pack(len(labels))
    classes = [cdr.text(label) for label in labels]
    poses = scene.states[:, : ORIENTATION.stop].astype("<f8")
    for name, row, chances in zip(scene.ids, poses, probabilities.tolist(), strict=True):
        pose = row.tobytes()
        data.add(start)
        for label, chance in zip(classes, chances, strict=True):
            data.extend(label)
            data.add_float64(_SCORE.pack(chance) + pose + _NO_COVARIANCE)
        data.add_float64(pose + _SIZE + cdr.text(name))
    return data.finished()
