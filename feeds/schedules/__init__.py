"""Airlines' schedules and on-time records as legs, and a station's day made from them."""
