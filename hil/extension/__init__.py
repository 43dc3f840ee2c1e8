"""rov-ftc as a BlueOS extension: what systemd and an owner with a shell would otherwise do."""
