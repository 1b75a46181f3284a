"""The numeric loop: prediction, law, observer and limits. No ROS, no SymPy."""
