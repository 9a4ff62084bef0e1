"""JointICA, and the link across subjects."""
