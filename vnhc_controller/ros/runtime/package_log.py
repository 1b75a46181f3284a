"""Show in a node's log what the parts of the package that know no ROS report."""

import logging

from rclpy.node import Node


class _Forwarder(logging.Handler):
    def __init__(self, node: Node) -> None:
        super().__init__()
        self._logger = node.get_logger()

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.WARNING:
            self._logger.warning(record.getMessage())
        else:
            self._logger.info(record.getMessage())


def forward_package_log(node: Node) -> None:
    """From now on, send the package's Python log to that of `node`."""
    logger = logging.getLogger("vnhc_controller")
    logger.handlers = [_Forwarder(node)]
    logger.setLevel(logging.INFO)
