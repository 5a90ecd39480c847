"""`resilient-fc run`. `guard` turns bytes into answers without I/O; `service` connects it to link, disk and clock."""
