"""What an AP knows of its channels: drawn, estimated or recorded."""
