"""Tables that sort, filter, copy into a spreadsheet and take edits."""
