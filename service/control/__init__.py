"""What the service does: networks that live, and the runs on them."""
