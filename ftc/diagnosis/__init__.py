"""What the controller asks of a diagnosis, and the settings of one."""
