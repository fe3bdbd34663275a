"""From a labelled data set to a predictor."""

from tincl_ros.errors import require

require("train", "numba")
