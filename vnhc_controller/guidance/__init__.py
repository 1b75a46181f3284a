"""Sources of references: fixed values, velocity commands and paths. No ROS, no SymPy."""
