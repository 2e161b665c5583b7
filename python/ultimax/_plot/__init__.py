"""Pictures of solutions. Importing any module here needs Matplotlib."""
