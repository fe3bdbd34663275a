"""The paper's method: a tree for each decision time by swarm search, then weights from a network."""
