"""Plants and the offline closed loop."""
