"""A network's long-term description: building it, changing it, and assigning it to APs."""
