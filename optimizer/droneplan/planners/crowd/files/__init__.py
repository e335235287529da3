"""Problems from scenario folders and TSPLIB files, and plans as JSON."""
