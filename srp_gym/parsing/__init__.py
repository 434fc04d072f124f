"""Reading text as people save it: encodings, rows, headings, numbers, units, times and limits."""
