"""What outlives the service's process."""
