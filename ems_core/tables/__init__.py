"""The one reader of tables: files as people have them, turned into numbers, times and series."""
