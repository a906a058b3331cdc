"""The rules by which shifts and rosters are planned ahead, and their checker."""
