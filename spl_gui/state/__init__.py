"""The open study, its plans, the selection, undo and background work. No widgets live here."""
