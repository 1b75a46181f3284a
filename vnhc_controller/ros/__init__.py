"""Nodes, messages and parameters. The only importer of rclpy."""
