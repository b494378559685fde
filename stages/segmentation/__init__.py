"""From the class scores of frames to a string of segments."""
