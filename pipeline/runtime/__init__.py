"""Jobs, their cache and the checks of workers. Nothing here knows about speech."""
