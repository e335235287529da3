"""Problems from scenario folders and Solomon files, and plans as JSON."""
