"""An operator's desk: an agent that works from a folder, and a console in the browser."""
