"""One package for each system. Each joins front ends, training steps and a matcher."""
