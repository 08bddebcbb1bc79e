"""Users' files to canonical relations and rejected rows."""
