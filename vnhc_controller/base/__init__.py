"""A wheeled base: its one declaration, and the monitors that know its wheels."""
