"""Front ends: from sound to frames."""
