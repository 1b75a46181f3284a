"""From what drivers report to a state. No ROS: the nodes and the bag reader share it."""
