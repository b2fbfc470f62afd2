"""The gradient of a count at a fractional plan, for each kind of structure that has one."""
