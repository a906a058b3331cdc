"""The account of days that have been worked: what was late and why, what to bill, and what to pay."""
