"""The beamformers that need several APs' CSI in one place, and so run in one process."""
