# The paper's set-up, for both nodes: the other car minus ego, in map axes, on a road that climbs along +y.
# Train on what it records with `tincl train FOLDER --method paper`.
/**/tincl_collector:
  ros__parameters:
    # Distance and speed along the road and upwards. Without its quotes, YAML reads y as true.
    channels: ["y", "z", "vy", "vz"]
    period: 0.05
    # The scenario announces each run, and its stamps go on between runs.
    start: signal

/**/tincl_predictor:
  ros__parameters:
    start: signal
    # The verdict on a run stands until the next run starts.
    after_horizon: hold
