"""The repair law: make the longest drive to the nearest robot as short as it can be."""
