"""What the forms `information` and `limited` share."""
