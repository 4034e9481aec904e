"""What the compressor kinds and their commands share."""
