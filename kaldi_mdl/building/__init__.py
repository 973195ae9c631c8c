"""Root map, split search, growth, merging and numbering, under any criterion."""
